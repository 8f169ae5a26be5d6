import { Statistics, type Counts, type WaitStats } from "../core/statistics.js";
import type { Observer } from "../core/policy/policy.js";
import type { Clock } from "../core/ports.js";
import type { Tier } from "../core/tiers/tier.js";

/** Without a mark, the requests this soon after a session's first are taken for its loading screen. */
export const OPENING_MS = 250;

/** What a budget is chosen by, beside the cache's own counts. */
export interface RunSummary {
  /** The most that live copies held at once. No budget below it is kept to. */
  readonly peakPinnedBytes: number;
  readonly peakPinnedHeapBytes: number;
  /** The most that the GPU tier held. */
  readonly peakBytes: number;
  readonly peakHeapBytes: number;
  /** The requests behind the loading screen. */
  readonly openingRequests: number;
  /** How long a session's loading screen waits for loads, on average. */
  readonly openingMs: number;
  /** The requests for models in play. */
  readonly play: Pick<Counts, "requests" | "gpuHits" | "diskHits" | "networkLoads">;
  readonly playWait: WaitStats;
}

/** Adds up the sessions of one run, and keeps their loading screens apart from play. */
export class RunTotals {
  readonly #play = new Statistics();
  readonly #openings: { ms: number }[] = [];
  readonly #peaks = { peakPinnedBytes: 0, peakPinnedHeapBytes: 0, peakBytes: 0, peakHeapBytes: 0 };
  #openingRequests = 0;

  notePeaks({ bytes, pinnedBytes, heap }: Tier): void {
    const peaks = this.#peaks;
    peaks.peakPinnedBytes = Math.max(peaks.peakPinnedBytes, pinnedBytes);
    peaks.peakPinnedHeapBytes = Math.max(peaks.peakPinnedHeapBytes, heap.pinnedBytes);
    peaks.peakBytes = Math.max(peaks.peakBytes, bytes);
    peaks.peakHeapBytes = Math.max(peaks.peakHeapBytes, heap.bytes);
  }

  /** In a session that is marked, the loading screen lasts until `onPlay`. */
  sessionObserver(clock: Clock, isMarked: boolean): Observer {
    const opening = { ms: 0 };
    let firstAt = NaN;
    let isPlaying = false;
    return {
      onPlay: () => void (isPlaying = true),
      onRequest: () => {
        if (!Number.isNaN(firstAt)) return;
        firstAt = clock.now();
        this.#openings.push(opening);
      },
      onServe: ({ kind }, source, waitMs) => {
        if (isMarked ? isPlaying : clock.now() - waitMs > firstAt + OPENING_MS) {
          if (kind !== "file") this.#play.noteServed(source, waitMs);
          return;
        }
        this.#openingRequests++;
        opening.ms = clock.now() - firstAt;
      },
    };
  }

  summary(): RunSummary {
    const openingMs = this.#openings.reduce((sum, { ms }) => sum + ms, 0);
    const { requests, gpuHits, diskHits, networkLoads, wait } = this.#play.counts();
    return {
      ...this.#peaks,
      openingRequests: this.#openingRequests,
      openingMs: openingMs / (this.#openings.length || 1),
      play: { requests, gpuHits, diskHits, networkLoads },
      playWait: wait,
    };
  }
}
