/** The policy aims to spend at most this much more than LRU would have. */
const OVERSPEND = 1.1;
/** Head room for prefetches that are still to pay off, in loads of average size. */
const CREDIT = 6;
const LEAST_CHANCE = 0.03;

/** Keeps prefetch near LRU's cost: the more was spent, the likelier a request must be. */
export class PrefetchThrottle {
  /** What may be spent ahead of need before it counts. */
  allowance = 0;
  #spent = 0;
  #lruSpent = 0;
  #loads = 0;
  #loadMs = 0;

  spend(amount: number, loadMs = 0): void {
    this.#spent += amount;
    this.#loadMs += loadMs;
    this.#loads++;
  }

  lruWouldSpend(amount: number): void {
    this.#lruSpent += amount;
  }

  /** The chance of a request at which an average prefetch is worth starting. */
  get threshold(): number {
    const slack = (CREDIT * this.#spent) / (this.#loads || 1) + 0.04 * this.#lruSpent;
    const excess = (this.#spent - this.allowance - OVERSPEND * this.#lruSpent) / (slack || 1);
    return 1 - (1 - LEAST_CHANCE) / (1 + Math.exp(1.5 * excess));
  }

  /** A load that costs twice the average for each millisecond it can save needs twice the odds. */
  thresholdFor(amount: number, loadMs: number): number {
    const { threshold } = this;
    const price = (amount * this.#loadMs) / (loadMs * this.#spent) || 1;
    return Math.max(LEAST_CHANCE, (price * threshold) / (price * threshold + 1 - threshold));
  }
}
