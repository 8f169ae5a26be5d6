/** A device and its link, as the test kit and the simulator imitate them. */
export interface DeviceProfile {
  /** How many times slower the main thread is than this machine's. */
  readonly cpuSlowdown: number;
  /** The link's speed, which all downloads share. */
  readonly bitsPerSecond: number;
  /** The delay before each answer begins. */
  readonly roundTripMs: number;
}

/** The device profiles that have a name. */
export const PROFILES = {
  "low-end": { cpuSlowdown: 4, bitsPerSecond: 1.6e6, roundTripMs: 150 },
  "mid-range": { cpuSlowdown: 2, bitsPerSecond: 9e6, roundTripMs: 60 },
  desktop: { cpuSlowdown: 1, bitsPerSecond: 50e6, roundTripMs: 10 },
} as const satisfies Record<string, DeviceProfile>;

/** The name of one of the `PROFILES`. */
export type ProfileName = keyof typeof PROFILES;
