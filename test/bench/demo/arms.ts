import type { Settings } from "../../../demo-scene/settings.js";
import type { ProfileName } from "../../../src/util/profiles.js";

export const ARMS = {
  stock: { offline: false },
  "babylon-db": { offline: true },
  lru: { policy: "lru", prefetch: true },
  nearest: { policy: "nearest", prefetch: true },
  route: { policy: "route", prefetch: true },
  "learned-no-prefetch": { policy: "learned", prefetch: false },
  learned: { policy: "learned", prefetch: true },
} as const;

export type Arm = keyof typeof ARMS;

/** What the arms of one race have in common. */
export interface Course {
  readonly profile: ProfileName;
  readonly art: Settings["art"];
  readonly seconds: number;
}

/** One play. Visit 1 starts with a new browser profile, and visit 2 returns to it. */
export interface Entry extends Course {
  readonly arm: Arm;
  readonly seed: number;
  readonly visit: number;
  /** Stays on after the play until the cache is ready. */
  readonly untilReady?: boolean;
}
