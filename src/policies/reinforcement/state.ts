import type { Context } from "../../core/context.js";
import { keysOf, Walk, type Lattice } from "../../forecast/movement/cell-walk.js";

/** Where the player does not move, or the game gives no position, requests keep the time. */
const REQUESTS_PER_BEAT = 16;
export const STATE_KEYS = 5;
export const USAGE_COLUMNS = 4;

/** The player's half of the state. It holds still for a beat, so one run of the actor serves it. */
export class PlayerState {
  beat = 0;
  readonly #walk: Walk;
  #requests = 0;

  constructor(lattice: Lattice) {
    this.#walk = new Walk(lattice);
  }

  /** Names for the state, the broadest first. */
  get keys(): string[] {
    const { place, moves } = this.#walk;
    return ["always", `/${place.leg}`, ...keysOf(place, moves)];
  }

  /** True if a new beat begins. */
  noteContext(context: Context): boolean {
    return this.#walk.follow(context).length > 0 && this.#nextBeat();
  }

  /** True if a new beat begins with this request. */
  noteRequest(): boolean {
    return ++this.#requests > REQUESTS_PER_BEAT && this.#nextBeat();
  }

  #nextBeat(): true {
    this.beat++;
    this.#requests = 0;
    return true;
  }
}

/** An asset's half of the state. */
export interface Usage {
  /** The last beat with a request for it, and the last with a request or a release. */
  requestedAt: number;
  usedAt: number;
  /** In how many beats it was requested. */
  beats: number;
}

export const UNUSED: Readonly<Usage> = { requestedAt: -1, usedAt: -1, beats: 0 };

export function afterRequest({ requestedAt, beats }: Usage, beat: number): Usage {
  return { requestedAt: beat, usedAt: beat, beats: requestedAt === beat ? beats : beats + 1 };
}

/** The actor's input: a row for each asset that could be dropped. */
export class Rows {
  readonly tokens: number[] = [];
  readonly usage: number[] = [];

  /** `number` is −1 for an unknown asset. `size` is the logarithm of its size over the mean. */
  add(number: number, size: number, { requestedAt, usedAt, beats }: Usage, beat: number): void {
    const fresh = requestedAt === beat ? 1 : 0;
    // An asset that this beat has just had and one that it may still need are different things.
    this.tokens.push(2 * (number + 1) + fresh);
    this.usage.push(Math.log1p(beat - usedAt) / 2, Math.log1p(beats) / 2, fresh, size);
  }
}

export function tokenCount(assets: number): number {
  return 2 * (assets + 1);
}

export function relativeSize(bytes: number, meanBytes: number): number {
  return bytes > 0 ? Math.log(bytes / meanBytes) : 0;
}
