import type { QuestCache } from "../index.js";

/** How often the work is looked at while frames are drawn, in case they stop. */
const POLL_MS = 50;
const LOADING_BUDGET_MS = 30;
/** A slow device has few frames and slow spawns, and would fall behind on a fixed budget. */
const DEFAULT_BUDGET = { shareOfFrame: 0.2, leastMs: 4 };
/** While work is left over, the default budget grows by itself once in this time, up to a limit. */
const CATCH_UP = { everyMs: 250, mostTimes: 5 };
const LONGEST_FRAME_MS = 1000;

/** Does one step of a level's work, and more while there is time. True if time ran out. */
type Work = (hasTime: () => boolean) => boolean;

/** Decides when a level works, and charges that work to the cache's frame budget. */
export class Pacer {
  /** Until the first view is complete, the work does not wait for frames. */
  isLoading = true;
  readonly #frames: QuestCache["frames"];
  readonly #fixedBudgetMs: number | undefined;
  #work: Work | undefined;
  #frameAt = -Infinity;
  /** What the last frame took, and the level's own part of this one. */
  #frameMs = 0;
  #ownMs = 0;
  #behindSince: number | undefined;
  /** Whether work has been left over since the last frame began. */
  #isBehind = false;
  /** What the last turn left of its budget, which the loads that it began may go on with. */
  #leftMs = 0;
  #leftUntil: number | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(cache: QuestCache, fixedBudgetMs: number | undefined, work: Work) {
    this.#frames = cache.frames;
    this.#fixedBudgetMs = fixedBudgetMs;
    this.#work = work;
  }

  onFrame(): void {
    const now = performance.now();
    const before = this.#frameMs;
    this.#frameMs = Math.min(now - this.#frameAt - this.#ownMs, LONGEST_FRAME_MS);
    [this.#frameAt, this.#ownMs] = [now, 0];
    this.#behindSince = this.#isBehind ? (this.#behindSince ?? now) : undefined;
    this.#isBehind = false;
    // The shorter of two frames counts, so that one slow frame does not bring on another.
    const budgetMs = this.#fixedBudgetMs ?? this.#defaultBudgetMs(Math.min(before, this.#frameMs));
    this.#turn(budgetMs - this.#frames.chargedMs);
  }

  /** Has the work done in the next frame, or by a timer if none is drawn. */
  later(): void {
    const needsNoFrame = (): boolean => this.isLoading || !this.#frames.isDrawing;
    const wake = (): void => {
      this.#timer = undefined;
      if (needsNoFrame()) this.#turn(LOADING_BUDGET_MS);
      else this.later();
    };
    if (this.#work) this.#timer ??= setTimeout(wake, needsNoFrame() ? 0 : POLL_MS);
  }

  /** Goes on now if the last turn left time, so that a GPU hit is drawn in the next frame. */
  soon(): void {
    this.later();
    queueMicrotask(() => {
      // A copy is made where it cannot be timed, so the time that is left runs by the clock.
      this.#leftUntil ??= performance.now() + this.#leftMs;
      if (performance.now() < this.#leftUntil) this.#workUntil(this.#leftUntil);
      else this.#isBehind = true;
    });
  }

  stop(): void {
    this.#work = undefined;
    clearTimeout(this.#timer);
  }

  #defaultBudgetMs(frameMs: number): number {
    const { shareOfFrame, leastMs } = DEFAULT_BUDGET;
    const behindMs = this.#frameAt - (this.#behindSince ?? this.#frameAt);
    const times = Math.min(1 + behindMs / CATCH_UP.everyMs, CATCH_UP.mostTimes);
    return times * Math.max(shareOfFrame * frameMs, leastMs);
  }

  #turn(budgetMs: number): void {
    const until = performance.now() + budgetMs;
    this.#workUntil(until);
    [this.#leftMs, this.#leftUntil] = [until - performance.now(), undefined];
  }

  #workUntil(until: number): void {
    const frames = this.#frames;
    const [began, charged] = [performance.now(), frames.chargedMs];
    const hasTime = (): boolean =>
      performance.now() + Math.max(frames.chargedMs - charged, 0) < until;
    const isBehind = this.#work?.(hasTime);
    const spentMs = performance.now() - began;
    frames.charge(spentMs);
    this.#ownMs += spentMs;
    if (!isBehind) return;
    this.#isBehind = true;
    this.later();
  }
}
