import type { Content } from "../content.js";
import type { Settings } from "../settings.js";
import type { Wait } from "../view/waits.js";

/** What a worker is sent to play one side of a race. */
export interface LapOrder {
  /** Without one, it only fills the store for a return visit. */
  readonly canvas?: OffscreenCanvas;
  readonly content: Content;
  readonly settings: Settings;
  /** Without these, it plays with plain Babylon. */
  readonly cache: { readonly database: string; readonly manifest: string } | undefined;
}

/** A worker sends this once the store is filled, or when it can start. It starts on the next message. */
export const READY = "ready";

/** One side of a race, so far. */
export interface Lap {
  /** Those after the loading screen. */
  readonly waits: readonly Wait[];
  readonly loadedShare: number;
  /** From the start of the race until the first view was drawn. Undefined until then. */
  readonly untilPlayMs: number | undefined;
  readonly playedMs: number;
  readonly framesPerSecond: number;
  readonly downloadedBytes: number;
  /** The most that loaded textures have taken on the GPU at once. */
  readonly textureBytes: number;
  /** How long each policy has decided, in the order in which they took over. */
  readonly policyMs: Readonly<Record<string, number>>;
  /** What ran the policy model, if that has run. */
  readonly runtime: string | undefined;
  /** A fault that makes the race unfair, and so ends it. */
  readonly fault: string | undefined;
  readonly isOver: boolean;
}

/** A placeholder that stands for longer than this is noticed. */
const LATE_MS = 100;

export function lateModels({ waits }: Pick<Lap, "waits">): number {
  return waits.filter(({ ms }) => ms > LATE_MS).length;
}

export function waitedMs({ waits }: Pick<Lap, "waits">): number {
  return waits.reduce((sum, { ms }) => sum + ms, 0);
}
