import { removeItem } from "./arrays.js";

/** Runs a bounded number of jobs, and picks the most urgent waiting one whenever a place frees. */
export class JobQueue<Job> {
  readonly #limit: number;
  readonly #urgencyOf: (job: Job) => number;
  readonly #start: (job: Job) => void;
  readonly #waiting: Job[] = [];
  readonly #running: Job[] = [];
  #dispatching = false;

  constructor(limit: number, urgencyOf: (job: Job) => number, start: (job: Job) => void) {
    this.#limit = limit;
    this.#urgencyOf = urgencyOf;
    this.#start = start;
  }

  add(job: Job): void {
    this.#waiting.push(job);
    this.#dispatch();
  }

  /** Takes a job out, whether it waits, runs or is not here at all. */
  remove(job: Job): void {
    if (removeItem(this.#running, job)) this.#dispatch();
    else removeItem(this.#waiting, job);
  }

  // Urgency is read here, not on entry, because a request can join a job that is waiting.
  #dispatch(): void {
    if (this.#dispatching) return;
    this.#dispatching = true;
    try {
      while (this.#waiting.length > 0 && this.#running.length < this.#limit) {
        const job = this.#waiting.reduce((best, other) =>
          this.#urgencyOf(other) > this.#urgencyOf(best) ? other : best,
        );
        removeItem(this.#waiting, job);
        this.#running.push(job);
        this.#start(job);
      }
    } finally {
      this.#dispatching = false;
    }
  }
}
