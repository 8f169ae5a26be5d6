import type { CDPSession, Page } from "@playwright/test";
import type { Stats } from "../index.js";
import type { LinkProxy } from "./link-proxy.js";
import { installProbe, type PageProbe } from "./page-probe.js";
import { summarise, type Reading } from "./reading.js";

declare const questcacheProbe: PageProbe;

export interface MeterOptions {
  /** In place of the game's own. With `"off"`, Babylon serves every load. */
  readonly policy?: "learned" | "route" | "nearest" | "lru" | "off" | undefined;
  /** The link that the page's browser uses, if it is slowed. */
  readonly link?: LinkProxy | undefined;
  readonly onReading?: (reading: Reading) => Promise<void>;
}

/** Measures the model loads of one page. The `latency` fixture is one of these. */
export class LatencyMeter {
  readonly #page: Page;
  readonly #options: MeterOptions;
  #devtools: CDPSession | undefined;
  #bytesBefore = 0;

  private constructor(page: Page, options: MeterOptions) {
    this.#page = page;
    this.#options = options;
    this.#bytesBefore = options.link?.sentBytes ?? 0;
  }

  /** Call it before the page opens the game. */
  static async start(page: Page, options: MeterOptions = {}): Promise<LatencyMeter> {
    await page.addInitScript(installProbe, options.policy);
    return new LatencyMeter(page, options);
  }

  /** It slows the page's main thread, but not workers or the GPU process. Only Chromium can. */
  async slowCpu(rate: number): Promise<void> {
    if (rate === 1 && !this.#devtools) return;
    this.#devtools ??= await this.#page.context().newCDPSession(this.#page);
    await this.#devtools.send("Emulation.setCPUThrottlingRate", { rate });
  }

  /** Forgets all that was measured, as after a loading screen. */
  async reset(): Promise<void> {
    await this.#page.evaluate(() => questcacheProbe.reset());
    this.#bytesBefore = this.#options.link?.sentBytes ?? 0;
  }

  /** Ends this visit and reloads the page. IndexedDB and the HTTP cache stay, as for a real return. */
  async returnVisit(): Promise<void> {
    await this.#page.evaluate(() => questcacheProbe.close());
    this.#bytesBefore = this.#options.link?.sentBytes ?? 0;
    await this.#page.reload();
  }

  /** Loads that are under way get `patienceMs` to end. Any that do not count with their wait so far. */
  async read({ patienceMs = 10_000 } = {}): Promise<Reading> {
    const { policy, link, onReading } = this.#options;
    const { stats, ...sample } = await this.#page.evaluate(
      (ms) => questcacheProbe.read(ms),
      patienceMs,
    );
    const { waits } = sample;
    if (stats.length + waits.length === 0) {
      throw new Error("There is nothing to read: the page has not called QuestCache.attach.");
    }
    const total = (countOf: (one: Stats) => number): number =>
      stats.reduce((sum, one) => sum + countOf(one), 0);
    const isOff = policy === "off" || stats.length === 0;
    const reading: Reading = {
      policy: isOff ? "off" : stats[stats.length - 1].policy.name,
      requests: waits.length,
      failures: waits.filter(({ outcome }) => outcome === "failed").length,
      ...summarise(waits),
      gpuHits: total((one) => one.gpuHits),
      diskHits: total((one) => one.diskHits),
      networkLoads: isOff ? waits.length : total((one) => one.networkLoads),
      prefetches: total((one) => one.prefetches),
      downloadedBytes: isOff
        ? (link?.sentBytes ?? 0) - this.#bytesBefore
        : total((one) => one.downloadedBytes),
      ...sample,
    };
    await onReading?.(reading);
    return reading;
  }
}
