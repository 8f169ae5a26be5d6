import type { QuestCache } from "../index.js";

/** How often the work is looked at while frames are drawn, in case they stop. */
const POLL_MS = 50;
const LOADING_BUDGET_MS = 30;
/** A slow device has few frames and slow spawns, and would fall behind on a fixed budget. */
const DEFAULT_BUDGET = { shareOfFrame: 0.2, leastMs: 4 };
/** A longer gap between two frames is a pause, not a frame. */
const LONGEST_FRAME_MS = 1000;

/** Does one step of a level's work, and more while there is time. */
type Work = (hasTime: () => boolean) => void;

/** Decides when a level works, and charges that work to the cache's frame budget. */
export class Pacer {
  /** Until the first view is complete, the work does not wait for frames. */
  isLoading = true;
  readonly #frames: QuestCache["frames"];
  readonly #fixedBudgetMs: number | undefined;
  #work: Work | undefined;
  #frameMs = 0;
  #frameAt = -Infinity;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(cache: QuestCache, fixedBudgetMs: number | undefined, work: Work) {
    this.#frames = cache.frames;
    this.#fixedBudgetMs = fixedBudgetMs;
    this.#work = work;
  }

  onFrame(): void {
    const gap = performance.now() - this.#frameAt;
    // An average, so that one slow frame does not bring on another.
    if (gap < LONGEST_FRAME_MS) this.#frameMs += (gap - this.#frameMs) / 8;
    this.#frameAt = performance.now();
    this.#spend(this.#budgetMs);
  }

  /** Has the work done in the next frame, or by a timer if none is drawn. */
  later(): void {
    const needsNoFrame = (): boolean => this.isLoading || !this.#frames.isDrawing;
    const wake = (): void => {
      this.#timer = undefined;
      if (needsNoFrame()) this.#spend(this.#frames.chargedMs + LOADING_BUDGET_MS);
      else this.later();
    };
    if (this.#work) this.#timer ??= setTimeout(wake, needsNoFrame() ? 0 : POLL_MS);
  }

  /** Starts it now if this frame's budget allows, so that a GPU hit is drawn in the next. */
  soon(): void {
    this.later();
    queueMicrotask(() => {
      const { isDrawing, chargedMs } = this.#frames;
      if (isDrawing && chargedMs < this.#budgetMs) this.#spend(this.#budgetMs);
    });
  }

  stop(): void {
    this.#work = undefined;
    clearTimeout(this.#timer);
  }

  get #budgetMs(): number {
    const { shareOfFrame, leastMs } = DEFAULT_BUDGET;
    return this.#fixedBudgetMs ?? Math.max(shareOfFrame * this.#frameMs, leastMs);
  }

  #spend(budgetMs: number): void {
    const began = performance.now();
    this.#work?.(() => this.#frames.chargedMs + performance.now() - began < budgetMs);
    this.#frames.charge(performance.now() - began);
  }
}
