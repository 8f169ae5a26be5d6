import type { StreamOptions } from "./level.js";
import type { Placement } from "./placements.js";

/** Calls the game's hooks, so that none of them can stop the level or the frame. */
export class Hooks {
  readonly #options: StreamOptions;

  constructor(options: StreamOptions) {
    this.#options = options;
  }

  /** Returns undefined if the hook throws. */
  call<T>(placement: Placement | undefined, hook: (options: StreamOptions) => T): T | undefined {
    const fail = (error: unknown): void =>
      placement ? this.report(placement, error) : console.error(error);
    try {
      const result = hook(this.#options);
      // An async hook throws by rejecting.
      if (result instanceof Promise) result.catch(fail);
      return result;
    } catch (error) {
      fail(error);
      return undefined;
    }
  }

  report(placement: Placement, error: unknown): void {
    try {
      if (this.#options.onError) return this.#options.onError(error, placement);
    } catch (cause) {
      console.error(cause);
    }
    console.warn(`QuestCache: ${placement.name ?? placement.model}: ${String(error)}`);
  }
}
