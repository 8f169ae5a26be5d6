/** One request of the game's. */
export interface Wait {
  readonly url: string;
  /** Since the last reset. */
  readonly atMs: number;
  /** Until the game's call resolved. */
  readonly servedMs: number;
  /** Until the model could be drawn, textures and shaders included, or until the wait ended otherwise. */
  readonly ms: number;
  readonly outcome: "drawn" | "abandoned" | "failed" | "waiting";
}

/** How a game's loads went, since its page opened or since the last reset. */
export interface Reading {
  /** The policy that decides now, or `"off"`. */
  readonly policy: string;
  readonly requests: number;
  readonly failures: number;
  readonly meanMs: number;
  readonly p50Ms: number;
  readonly p95Ms: number;
  readonly p99Ms: number;
  readonly maxMs: number;
  /** The share of requests that could be drawn within 16 ms, from 0 to 1. */
  readonly withinFrame: number;
  readonly gpuHits: number;
  readonly diskHits: number;
  readonly networkLoads: number;
  readonly prefetches: number;
  /** Model bytes that the cache asked for, or with the cache off all that crossed the slow link. */
  readonly downloadedBytes: number;
  /** What main-thread tasks took beyond 50 ms each. */
  readonly blockedMs: number;
  /** What the cache has charged to its GPU budget. */
  readonly peakGpuBytes: number;
  /** The whole page's JavaScript heap. */
  readonly peakHeapBytes: number;
  readonly waits: readonly Wait[];
}

const FRAME_MS = 16;

type Summary = Pick<Reading, "meanMs" | "p50Ms" | "p95Ms" | "p99Ms" | "maxMs" | "withinFrame">;

export function summarise(waits: readonly Pick<Wait, "ms" | "outcome">[]): Summary {
  const sorted = waits.map(({ ms }) => ms).sort((a, b) => a - b);
  const count = sorted.length || 1;
  const percentile = (share: number): number => sorted[Math.ceil(share * count) - 1] ?? 0;
  const instant = waits.filter(({ ms, outcome }) => ms <= FRAME_MS && outcome === "drawn");
  return {
    meanMs: sorted.reduce((sum, ms) => sum + ms, 0) / count,
    p50Ms: percentile(0.5),
    p95Ms: percentile(0.95),
    p99Ms: percentile(0.99),
    maxMs: percentile(1),
    withinFrame: instant.length / count,
  };
}
