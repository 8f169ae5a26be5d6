import type { Stats } from "questcache";
import type { Content } from "../content.js";
import type { Settings } from "../settings.js";
import type { Wait } from "../view/waits.js";

/** What a worker is sent to play one side of a race. */
export interface LapOrder {
  readonly canvas: OffscreenCanvas;
  readonly content: Content;
  readonly settings: Settings;
  readonly database: string;
  readonly seed: number;
  readonly seconds: number;
}

/** One side of a race, so far. */
export interface Lap {
  /** Those after the loading screen. */
  readonly waits: readonly Wait[];
  /** Undefined until the first view has loaded. */
  readonly startupMs: number | undefined;
  readonly playedMs: number;
  readonly stats: Stats;
  readonly isOver: boolean;
}

/** A placeholder that stands for longer than this is noticed. */
const LATE_MS = 100;

export function lateModels({ waits }: Lap): number {
  return waits.filter(({ ms }) => ms > LATE_MS).length;
}

export function waitedMs({ waits }: Lap): number {
  return waits.reduce((sum, { ms }) => sum + ms, 0);
}

/** Waits that differ by less than this share, or this many milliseconds, are a draw. */
const DRAW = { share: 0.05, ms: 100 };

export function verdict(name: string, oursMs: number, lruMs: number): string {
  const [less, more] = [Math.min(oursMs, lruMs), Math.max(oursMs, lruMs)];
  if (more - less < Math.max(DRAW.ms, DRAW.share * more))
    return "A draw: both waited about as long";
  const saved = Math.floor(100 * (1 - less / more));
  return `${oursMs < lruMs ? name : "LRU"} wins, with ${saved}% less waiting`;
}
