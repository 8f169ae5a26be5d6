import { removeItem } from "../../util/arrays.js";

interface Lane<Job> {
  readonly waiting: Job[];
  readonly running: Job[];
  dispatching: boolean;
}

/**
 * Runs a bounded number of jobs in each lane, and picks the most urgent waiting one whenever a
 * place frees.
 */
export class JobQueue<Job> {
  readonly #limit: number;
  readonly #urgencyOf: (job: Job) => number;
  readonly #start: (job: Job) => void;
  readonly #laneOf: ((job: Job) => unknown) | undefined;
  readonly #lanes = new Map<unknown, Lane<Job>>();

  constructor(
    limit: number,
    urgencyOf: (job: Job) => number,
    start: (job: Job) => void,
    laneOf?: (job: Job) => unknown,
  ) {
    this.#limit = limit;
    this.#urgencyOf = urgencyOf;
    this.#start = start;
    this.#laneOf = laneOf;
  }

  get isBusy(): boolean {
    return [...this.#lanes.values()].some(({ running }) => running.length > 0);
  }

  add(job: Job): void {
    const lane = this.#lane(job);
    lane.waiting.push(job);
    this.#dispatch(lane);
  }

  /** Takes a job out, whether it waits, runs or is not here at all. */
  remove(job: Job): void {
    const lane = this.#lane(job);
    if (removeItem(lane.running, job)) this.#dispatch(lane);
    else removeItem(lane.waiting, job);
  }

  #lane(job: Job): Lane<Job> {
    const key = this.#laneOf?.(job);
    let lane = this.#lanes.get(key);
    if (!lane) this.#lanes.set(key, (lane = { waiting: [], running: [], dispatching: false }));
    return lane;
  }

  // Urgency is read here, not on entry, because a request can join a job that is waiting.
  #dispatch(lane: Lane<Job>): void {
    if (lane.dispatching) return;
    lane.dispatching = true;
    const { waiting, running } = lane;
    try {
      while (waiting.length > 0 && running.length < this.#limit) {
        const job = waiting.reduce((best, other) =>
          this.#urgencyOf(other) > this.#urgencyOf(best) ? other : best,
        );
        removeItem(waiting, job);
        running.push(job);
        this.#start(job);
      }
    } finally {
      lane.dispatching = false;
    }
  }
}
