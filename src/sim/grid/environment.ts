import { checkObject } from "../../util/checks.js";
import { invalid } from "../../util/errors.js";
import { GRID, playEpisode, type GridMode, type Moment } from "./episode.js";

/** A request that missed, and what a policy may know when it decides on it. */
export interface Observation extends Omit<Moment, "requests"> {
  /** The datum that missed. */
  readonly request: number;
  /** The datum in each slot, if there is one. */
  readonly cache: readonly (number | undefined)[];
}

/** What follows from an action. */
export interface Transition {
  /** The next miss. There is none once the episode is done. */
  readonly observation: Observation | undefined;
  /** 1 for each hit since the action, plus α × the hit rate at the end. */
  readonly reward: number;
  /** Whether the episode has ended. */
  readonly done: boolean;
  /** The episode's counts so far. */
  readonly info: { readonly hits: number; readonly requests: number };
}

/** The weight that the paper gives to the final hit rate. */
const GRID_ALPHA = 500;

/**
 * The grid as a Gym-style environment that stops at each miss.
 *
 * @example
 * ```ts
 * const environment = new GridEnvironment({ player: "fixed", data: "stochastic" });
 * let observation = environment.reset(1);
 * while (observation) ({ observation } = environment.step(1 + (observation.request % 10)));
 * ```
 */
export class GridEnvironment {
  readonly #mode: GridMode;
  #requests: Omit<Observation, "cache">[] = [];
  #cache: (number | undefined)[] = [];
  #next = 0;
  #hits = 0;

  constructor(mode: GridMode) {
    for (const mover of ["player", "data"]) {
      const movement = checkObject("mode", mode)[mover];
      if (movement !== "fixed" && movement !== "stochastic") {
        throw invalid(`mode.${mover}`, '"fixed" or "stochastic"', movement);
      }
    }
    this.#mode = { ...mode };
  }

  /** Starts an episode with an empty cache. */
  reset(seed: number): Observation | undefined {
    if (!Number.isInteger(seed)) throw invalid("seed", "a whole number", seed);
    this.#requests = playEpisode(this.#mode, seed).flatMap(({ requests, ...moment }) =>
      requests.map((request) => ({ ...moment, request })),
    );
    this.#cache = Array.from({ length: GRID.capacity }, () => undefined);
    this.#next = 0;
    this.#hits = 0;
    return this.#observe();
  }

  /** Action 0 refuses the request, and action j puts it in slot j, counted from 1. */
  step(action: number): Transition {
    const requests = this.#requests;
    if (this.#next >= requests.length) throw invalid("step", "called after reset()", action);
    if (!Number.isInteger(action) || action < 0 || action > GRID.capacity) {
      throw invalid("action", `a whole number from 0 to ${GRID.capacity}`, action);
    }
    if (action > 0) this.#cache[action - 1] = requests[this.#next].request;
    let reward = 0;
    while (++this.#next < requests.length && this.#cache.includes(requests[this.#next].request)) {
      reward++;
    }
    this.#hits += reward;
    const observation = this.#observe();
    if (!observation) reward += (GRID_ALPHA * this.#hits) / requests.length;
    const info = { hits: this.#hits, requests: this.#next };
    return { observation, reward, done: !observation, info };
  }

  #observe(): Observation | undefined {
    const request = this.#requests.at(this.#next);
    return request && { ...request, cache: [...this.#cache] };
  }
}
