export interface DeviceProfile {
  readonly cpuSlowdown: number;
  readonly bitsPerSecond: number;
  readonly roundTripMs: number;
}

export const PROFILES = {
  "low-end": { cpuSlowdown: 4, bitsPerSecond: 1.6e6, roundTripMs: 150 },
  "mid-range": { cpuSlowdown: 2, bitsPerSecond: 9e6, roundTripMs: 60 },
  desktop: { cpuSlowdown: 1, bitsPerSecond: 50e6, roundTripMs: 10 },
} as const satisfies Record<string, DeviceProfile>;

export type ProfileName = keyof typeof PROFILES;
