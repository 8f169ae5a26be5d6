/** Each load makes a copy, outside the frame's budget. */
const LOADS_A_FRAME = 3;
/** Without a frame for this long, as behind a loading screen, a timer does the work. */
const NO_FRAMES_MS = 200;
const LOADING_BUDGET_MS = 30;
/** A slow device has few frames and slow spawns, and would fall behind on a fixed budget. */
const DEFAULT_BUDGET = { shareOfFrame: 0.2, leastMs: 4, mostMs: 16 };

/** Does some of a level's work within these limits, and says how many loads it started. */
export type Work = (budgetMs: number, maxNewLoads: number) => number;

/** Gives out each frame's budget, as early in that frame as there is something to do. */
export class Pacer {
  /** Until the first view is complete, the work does not wait for frames. */
  isLoading = true;
  readonly #fixedBudgetMs: number | undefined;
  readonly #work: Work;
  readonly #hasWork: () => boolean;
  #frameMs = 0;
  #spent = { ms: 0, loads: 0, turns: 0 };
  #frameAt = -Infinity;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #isQueued = false;
  #isStopped = false;

  constructor(fixedBudgetMs: number | undefined, work: Work, hasWork: () => boolean) {
    this.#fixedBudgetMs = fixedBudgetMs;
    this.#work = work;
    this.#hasWork = hasWork;
  }

  onFrame(): void {
    const now = performance.now();
    // An average, so that one slow frame does not bring on another.
    if (now - this.#frameAt < NO_FRAMES_MS)
      this.#frameMs += (now - this.#frameAt - this.#frameMs) / 8;
    this.#frameAt = now;
    this.#spend();
    this.#spent = { ms: 0, loads: 0, turns: 0 };
  }

  /** Has the work done in the next frame, or soon if none is drawn. */
  later(): void {
    if (this.#timer !== undefined || this.#isStopped) return;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      const budgetMs = Math.max(this.#budgetMs, this.isLoading ? LOADING_BUDGET_MS : 0);
      if (this.#msUntilTimer() <= 0) this.#work(budgetMs, Infinity);
      else if (this.#hasWork()) this.later();
    }, this.#msUntilTimer());
  }

  /** Starts it now if the next frame's budget allows, so that a GPU hit is drawn in that frame. */
  soon(): void {
    this.later();
    if (this.#isQueued || this.#msUntilTimer() <= 0) return;
    this.#isQueued = true;
    queueMicrotask(() => {
      this.#isQueued = false;
      this.#spend();
    });
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#timer);
  }

  get #budgetMs(): number {
    const { shareOfFrame, leastMs, mostMs } = DEFAULT_BUDGET;
    return this.#fixedBudgetMs ?? Math.min(Math.max(shareOfFrame * this.#frameMs, leastMs), mostMs);
  }

  #msUntilTimer(): number {
    return this.isLoading ? 0 : this.#frameAt + NO_FRAMES_MS - performance.now();
  }

  #spend(): void {
    const spent = this.#spent;
    if (this.#isStopped || (spent.turns++ > 0 && spent.ms >= this.#budgetMs)) return;
    const began = performance.now();
    spent.loads += this.#work(this.#budgetMs - spent.ms, LOADS_A_FRAME - spent.loads);
    spent.ms += performance.now() - began;
  }
}
