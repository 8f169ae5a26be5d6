/** One wait for a model. */
export interface Wait {
  /**
   * A `"load"` begins with the game's call, and a `"placement"` when a streamed placement comes
   * into view. A game without a cache shows only the `"download"` of each model file, and one
   * with a cache that of a level's file or another format's model which has not arrived.
   */
  readonly kind?: "load" | "placement" | "download";
  /** The file that was waited for. */
  readonly url: string;
  /** When it began, counted from the last reset. */
  readonly atMs: number;
  /** How long it took until the game had the model. */
  readonly servedMs: number;
  /** How long it took until the model could be drawn, textures and shaders included, or ended otherwise. */
  readonly ms: number;
  /** `"abandoned"` means aborted, or out of view again. `"waiting"` means missing at the reading. */
  readonly outcome: "drawn" | "abandoned" | "failed" | "waiting";
}

/**
 * How a game's loads went, since its page opened or since the last reset. A figure that could not
 * be measured is NaN, which fails every comparison, and `notes` says why.
 */
export interface Reading {
  /** The policy that decides now, or `"off"`. */
  readonly policy: string;
  /** The number of waits: the game's loads, and the streamed placements that came into view. */
  readonly requests: number;
  /** The waits that ended in an error. */
  readonly failures: number;
  /** The waits that had not ended at the reading. Each counts with its length so far. */
  readonly missing: number;
  /** The mean wait. Like the percentiles, it is NaN if there was no wait. */
  readonly meanMs: number;
  /** The median wait. */
  readonly p50Ms: number;
  /** The wait that 95% of requests stayed within. */
  readonly p95Ms: number;
  /** The wait that 99% of requests stayed within. */
  readonly p99Ms: number;
  /** The longest wait. */
  readonly maxMs: number;
  /** The share of requests that could be drawn within 16 ms, from 0 to 1. */
  readonly withinFrame: number;
  /** This count and the next three are the cache's own, as in `stats()`. */
  readonly gpuHits: number;
  /** Requests that were served from stored files. */
  readonly diskHits: number;
  /** Requests that needed a download. */
  readonly networkLoads: number;
  /** Prefetches that have finished. */
  readonly prefetches: number;
  /** Model bytes that the cache asked for, or with the cache off all that crossed the slow link. */
  readonly downloadedBytes: number;
  /** The time from opening the page until play began, which is the visit's first `reset()`. */
  readonly startupMs: number;
  /** All that was downloaded in that time, pages and scripts included. It needs a slowed link. */
  readonly startupBytes: number;
  /** What main-thread tasks took beyond 50 ms each. */
  readonly blockedMs: number;
  /** The most that the cache has charged to its GPU budget. */
  readonly peakGpuBytes: number;
  /** The most that the page's WebGL buffers, textures and renderbuffers have held, whoever made them. */
  readonly peakWebGlBytes: number;
  /** The most that the whole page's JavaScript heap has held. */
  readonly peakHeapBytes: number;
  /** A sentence for each thing that could not be slowed or measured. */
  readonly notes: readonly string[];
  /** Every wait of the reading. */
  readonly waits: readonly Wait[];
}

export const FRAME_MS = 16;

type Summary = Pick<Reading, "meanMs" | "p50Ms" | "p95Ms" | "p99Ms" | "maxMs" | "withinFrame">;

export function summarise(waits: readonly Pick<Wait, "ms" | "outcome">[]): Summary {
  const sorted = waits.map(({ ms }) => ms).sort((a, b) => a - b);
  const count = sorted.length;
  const percentile = (share: number): number => sorted[Math.ceil(share * count) - 1] ?? NaN;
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

const GONE = "an iframe with a cache has closed or navigated since the last reset()";
const REASONS: readonly (readonly [field: keyof Reading, reason: string])[] = [
  ["failures", GONE],
  ["missing", GONE],
  ["p95Ms", "no model was requested"],
  ["startupMs", "reset() has not marked where play begins"],
  ["startupBytes", "bytes are counted on a slowed link, until the first reset()"],
  ["downloadedBytes", "without a cache, bytes are counted only on a slowed link"],
  ["blockedMs", "this browser does not report long tasks"],
  ["peakHeapBytes", "this browser does not report the size of its heap"],
  ["peakWebGlBytes", "the page has not used WebGL outside a worker"],
];

/** Says why each figure that is NaN could not be measured. */
export function explainGaps(figures: Partial<Reading>): string[] {
  return REASONS.filter(([field]) => Number.isNaN(figures[field])).map(
    ([field, reason]) => `${field} is not measured: ${reason}.`,
  );
}
