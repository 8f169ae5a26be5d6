/** At this rate onnxruntime's wasm takes two seconds. */
const FAST_BYTES_PER_MS = 2_000;
const LEAST_PROOF_BYTES = 256_000;
/** Each download fades those before it, so that the rate follows a link that changes. */
const FADE = 0.9;

/** Knows whether the game needs the link now, and how fast its downloads have been. */
export class LinkMonitor {
  requesting = false;
  prefetching = false;
  readonly #waiters = new Set<() => void>();
  #bytes = 0;
  #busyMs = 0;
  #busyUntil = 0;
  #totalBytes = 0;
  #requestedAt = performance.now();

  constructor(signal: AbortSignal) {
    // Resource timing tells a real transfer from a hit in the browser's cache, which looks fast.
    const observer = new PerformanceObserver((list) => {
      for (const entry of list.getEntries()) this.#note(entry as PerformanceResourceTiming);
      this.update({});
    });
    observer.observe({ type: "resource" });
    signal.addEventListener("abort", () => observer.disconnect());
  }

  get isFastAndIdle(): boolean {
    const { connection } = navigator as { connection?: { saveData?: boolean } };
    const isFast =
      this.#totalBytes >= LEAST_PROOF_BYTES && this.#bytes >= FAST_BYTES_PER_MS * this.#busyMs;
    return isFast && !this.requesting && !this.prefetching && !connection?.saveData;
  }

  update(use: { requesting?: boolean; prefetching?: boolean }): void {
    if (this.requesting) this.#requestedAt = performance.now();
    Object.assign(this, use);
    for (const check of this.#waiters) check();
  }

  /** Resolves as soon as the test holds. */
  until(test: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      const check = (): unknown => test() && this.#waiters.delete(check) && resolve();
      this.#waiters.add(check);
      check();
    });
  }

  /** Resolves once no request has waited for this long. */
  async quietFor(ms: number): Promise<void> {
    for (;;) {
      await this.until(() => !this.requesting);
      const left = this.#requestedAt + ms - performance.now();
      if (left <= 0) return;
      await new Promise((wake) => setTimeout(wake, left));
    }
  }

  #note({ initiatorType, transferSize, startTime, responseEnd }: PerformanceResourceTiming): void {
    // Models come by XMLHttpRequest. A small answer, such as a 304, only measures the round trip.
    if (initiatorType !== "xmlhttprequest" || !(transferSize > 4_000)) return;
    const ms = Math.max(0, responseEnd - Math.max(startTime, this.#busyUntil));
    this.#busyUntil = Math.max(this.#busyUntil, responseEnd);
    this.#busyMs = this.#busyMs * FADE + ms;
    this.#bytes = this.#bytes * FADE + transferSize;
    this.#totalBytes += transferSize;
  }
}
