import { Statistics, type WaitStats } from "../core/statistics.js";
import type { Observer } from "../core/policy/policy.js";
import type { Clock } from "../core/ports.js";

/** Requests this soon after a session's first are its opening view, behind the loading screen. */
const OPENING_MS = 250;

/** What a budget is chosen by, beside the cache's own counts. */
export interface RunSummary {
  /** The most that live copies held at once. No budget below it is kept to. */
  readonly peakPinnedBytes: number;
  readonly peakPinnedHeapBytes: number;
  readonly openingRequests: number;
  /** How long a session's opening view takes to load, on average. */
  readonly openingMs: number;
  /** The waits of all other requests. */
  readonly playWait: WaitStats;
}

export class RunTotals {
  readonly #play = new Statistics();
  readonly #openings: { ms: number }[] = [];
  #openingRequests = 0;
  #pinnedBytes = 0;
  #pinnedHeapBytes = 0;

  notePinned(bytes: number, heapBytes: number): void {
    this.#pinnedBytes = Math.max(this.#pinnedBytes, bytes);
    this.#pinnedHeapBytes = Math.max(this.#pinnedHeapBytes, heapBytes);
  }

  sessionObserver(clock: Clock): Observer {
    const opening = { ms: 0 };
    let firstAt = NaN;
    return {
      onRequest: () => {
        if (!Number.isNaN(firstAt)) return;
        firstAt = clock.now();
        this.#openings.push(opening);
      },
      onServe: (_asset, source, waitMs) => {
        const requestedAt = clock.now() - waitMs;
        if (requestedAt > firstAt + OPENING_MS) return this.#play.noteServed(source, waitMs);
        this.#openingRequests++;
        opening.ms = clock.now() - firstAt;
      },
    };
  }

  summary(): RunSummary {
    const openingMs = this.#openings.reduce((sum, { ms }) => sum + ms, 0);
    return {
      peakPinnedBytes: this.#pinnedBytes,
      peakPinnedHeapBytes: this.#pinnedHeapBytes,
      openingRequests: this.#openingRequests,
      openingMs: openingMs / (this.#openings.length || 1),
      playWait: this.#play.counts().wait,
    };
  }
}
