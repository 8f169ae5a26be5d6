const MEMORY_MS = 6_000;

/** The share of recent time in which a request was waiting. */
export class LoadMeter {
  #share = 0;
  #waiting = false;
  #since = 0;
  #hasOpened = false;

  get isWaiting(): boolean {
    return this.#waiting;
  }

  /** The first wait is the loading screen, which says nothing of play. */
  get isOpening(): boolean {
    return this.#waiting && !this.#hasOpened;
  }

  note(waiting: boolean, now: number): void {
    this.#share = this.#hasOpened ? this.shareAt(now) : 0;
    this.#hasOpened ||= this.#waiting && !waiting;
    this.#waiting = waiting;
    this.#since = now;
  }

  shareAt(now: number): number {
    const kept = Math.exp((this.#since - now) / MEMORY_MS);
    return this.#share * kept + Number(this.#waiting) * (1 - kept);
  }
}
