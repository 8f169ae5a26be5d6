import type { Observer } from "../../core/policy/policy.js";

/** Requests come in bursts, so a shorter gap is no lull. */
const LULL_MS = 8000;
/** A new model needs the processor until its first draw. */
const AFTER_REQUEST_MS = 500;
/** A game that never stops requesting must still get its images compressed. */
const MOST_HELD_MS = 3000;
/** The rest after a job, as a multiple of its length. */
const REST_FACTOR = 2;

/**
 * Says when the pixel worker may do what nothing in view lacks. A weak phone has few cores, and a
 * worker that keeps one busy slows the frames and shaders that a new model waits for.
 */
export class SpareTime implements Observer {
  #requestedAt: number;
  /** When the present run of requests began, or last let a job through. */
  #heldSince = -Infinity;
  #restedAt = 0;
  readonly #now: () => number;

  constructor(now = (): number => performance.now()) {
    this.#now = now;
    this.#requestedAt = now();
  }

  /** When a job may begin. */
  get freeAt(): number {
    const drawnAt = this.#requestedAt + AFTER_REQUEST_MS;
    return Math.max(this.#restedAt, Math.min(drawnAt, this.#heldSince + MOST_HELD_MS));
  }

  /** When the game will have requested nothing for a while. */
  get lullAt(): number {
    return this.#requestedAt + LULL_MS;
  }

  onRequest(): void {
    const now = this.#now();
    if (now > this.#requestedAt + AFTER_REQUEST_MS) this.#heldSince = now;
    this.#requestedAt = now;
  }

  onServe(): void {
    this.onRequest();
  }

  /** Runs a job of the worker's, which a rest follows unless the game is in a lull. */
  async spend<T>(job: Promise<T>): Promise<T> {
    const began = this.#now();
    const result = await job;
    const now = (this.#heldSince = this.#now());
    if (now < this.lullAt) this.#restedAt = now + REST_FACTOR * (now - began);
    return result;
  }
}
