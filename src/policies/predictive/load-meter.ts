const MEMORY_MS = 6_000;

/** The share of recent time in which a request was waiting. */
export class LoadMeter {
  #share = 0;
  #waiting = false;
  #since = 0;

  note(waiting: boolean, now: number): void {
    this.#share = this.shareAt(now);
    this.#waiting = waiting;
    this.#since = now;
  }

  shareAt(now: number): number {
    const kept = Math.exp((this.#since - now) / MEMORY_MS);
    return this.#share * kept + Number(this.#waiting) * (1 - kept);
  }
}
