/** The main thread is saturated once timers are this late on average. */
const SATURATED_MS = 100;
/** One stall, such as a shader's compilation, must not count as saturation. */
const MOST_MS = 300;
const WEIGHT = 1 / 4;

/**
 * Tells from late timers whether requests queue for the main thread. Hits do so too, though the
 * cache sees no wait in them. Slow frames without requests are the game's own affair.
 */
export class LagMeter {
  #lagMs = 0;
  #hasRequest = false;

  get isSaturated(): boolean {
    return this.#lagMs > SATURATED_MS;
  }

  noteRequest(): void {
    this.#hasRequest = true;
  }

  noteTimer(lateMs: number): void {
    this.#lagMs += WEIGHT * ((this.#hasRequest ? Math.min(lateMs, MOST_MS) : 0) - this.#lagMs);
    this.#hasRequest = false;
  }
}
