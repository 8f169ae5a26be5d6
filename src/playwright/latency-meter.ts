import type { Frame, Page } from "@playwright/test";
import type { Stats } from "../index.js";
import { CpuThrottle } from "./cpu-throttle.js";
import { DownloadLog } from "./download-log.js";
import type { LinkProxy } from "./link-proxy.js";
import { probeScript, type PageProbe, type Sample } from "./page-probe.js";
import { explainGaps, summarise, type Reading, type Wait } from "./reading.js";

/** Options of `LatencyMeter.start`. */
export interface MeterOptions {
  /** A policy to run in place of the game's own. With `"off"`, Babylon serves every load. */
  readonly policy?: "learned" | "route" | "nearest" | "lru" | "off" | undefined;
  /** The link that the page's browser uses, if it is slowed. Bytes are counted there. */
  readonly link?: LinkProxy | undefined;
  /** Hears each reading before `read` returns it. */
  readonly onReading?: (reading: Reading) => Promise<void>;
}

const CPU_NOT_SLOWED = "The CPU is not slowed: only Chromium can do that.";
const ONLY_DOWNLOADS =
  "No cache is attached, so each wait is the download of a model file alone. " +
  'To include parsing and drawing, attach the cache and set cachePolicy to "off".';

let meterCount = 0;

/** Measures the model loads of one page and its iframes. The `latency` fixture is one of these. */
export class LatencyMeter {
  readonly #page: Page;
  readonly #options: MeterOptions;
  readonly #cpu: CpuThrottle;
  readonly #downloads: DownloadLog;
  /** The documents of iframes that have had a cache since the last reset. */
  readonly #games = new Set<number>();
  #sentAtReset = 0;
  #totalAtOpening = 0;
  #startup: Pick<Reading, "startupMs" | "startupBytes"> | undefined;

  private constructor(page: Page, options: MeterOptions) {
    this.#page = page;
    this.#options = options;
    this.#cpu = new CpuThrottle(page);
    this.#downloads = new DownloadLog(page);
    this.#beginVisit();
    page.on("request", (request) => {
      const isPage = request.isNavigationRequest() && request.frame() === page.mainFrame();
      if (isPage && !request.redirectedFrom()) this.#beginVisit();
    });
  }

  /**
   * Starts measuring. Call it before the page opens the game.
   *
   * @param page - The page that will hold the game, directly or in an iframe.
   * @param options - The policy to run, and the link to count bytes on.
   */
  static async start(page: Page, options: MeterOptions = {}): Promise<LatencyMeter> {
    const meter = new LatencyMeter(page, options);
    // A name can be exposed only once, and a page may get more than one meter.
    const onGame = `questcacheOnGame${meterCount++}`;
    await page.exposeFunction(onGame, (documentId: number) => void meter.#games.add(documentId));
    await page.addInitScript(probeScript(options.policy, onGame));
    return meter;
  }

  /**
   * Slows the page's main thread, but not workers or the GPU process. Only Chromium can do that. In
   * other browsers, the reading's `notes` say that it was not done.
   *
   * @param rate - How many times slower to run. 1 is full speed.
   */
  async slowCpu(rate: number): Promise<void> {
    await this.#cpu.set(rate);
    if (this.#cpu.isUnsupported) return;
    // The trace recorder reads this, so that a replay does not slow the measured work a second time.
    const script = `globalThis.questcacheCpuSlowdown = ${Number(rate)}`;
    await this.#page.addInitScript(script);
    await Promise.allSettled(this.#frames().map((frame) => frame.evaluate(script)));
  }

  /**
   * Starts the reading again, as after a loading screen. A model that is still missing counts from
   * now. The first reset of a visit marks where play begins.
   *
   * @throws If the page has not been opened since the meter started.
   */
  async reset(): Promise<void> {
    const startupBytes = this.#totalBytes() - this.#totalAtOpening;
    this.#games.clear();
    const [startupMs] = await this.#inEveryFrame("reset");
    this.#startup ??= { startupMs, startupBytes };
    this.#downloads.reset();
    this.#sentAtReset = this.#sentBytes();
  }

  /** Ends this visit and reloads the page. IndexedDB and the HTTP cache stay, as for a real return. */
  async returnVisit(): Promise<void> {
    await this.#inEveryFrame("close");
    await this.#page.reload();
  }

  /**
   * Takes a reading of all that has happened since the last reset.
   *
   * @param options - `patienceMs` is how long loads that are under way get to end, 10 s by default.
   * One that does not end counts with its wait so far.
   * @throws If the page has not been opened, or a policy was chosen and no cache is attached.
   */
  async read({ patienceMs = 10_000 } = {}): Promise<Reading> {
    const { policy, onReading } = this.#options;
    const deadline = performance.now() + patienceMs;
    const games = [...this.#games];
    const samples = await this.#inEveryFrame("read", patienceMs);
    const hasLostGame = games.some((game) =>
      samples.every(({ documentId }) => documentId !== game),
    );
    const stats = samples.flatMap((sample) => sample.stats);
    const reported = waitsOf(samples);
    const seesLoads = stats.length + reported.length > 0;
    if (!seesLoads && !hasLostGame && policy !== undefined && policy !== "off") {
      throw new Error(
        `The policy ${policy} cannot run: the page has not called QuestCache.attach.`,
      );
    }
    const leftMs = deadline - performance.now();
    const waits = seesLoads
      ? [...reported, ...(await this.#downloads.readUnreported(leftMs))]
      : await this.#downloads.read(leftMs);
    waits.sort((a, b) => a.atMs - b.atMs);
    const isOff = policy === "off" || stats.length === 0;
    const total = (countOf: (one: Stats) => number): number => sum(stats.map(countOf));
    const count = (outcome: Wait["outcome"]): number =>
      hasLostGame ? NaN : waits.filter((wait) => wait.outcome === outcome).length;
    const webGlBytes = samples.map((one) => one.peakWebGlBytes).filter(Number.isFinite);
    const figures = {
      policy: isOff ? "off" : stats[stats.length - 1].policy.name,
      requests: waits.length,
      failures: count("failed"),
      missing: count("waiting"),
      ...summarise(waits),
      gpuHits: total((one) => one.gpuHits),
      diskHits: total((one) => one.diskHits),
      networkLoads: isOff ? waits.length : total((one) => one.networkLoads),
      prefetches: total((one) => one.prefetches),
      downloadedBytes: isOff
        ? this.#sentBytes() - this.#sentAtReset
        : total((one) => one.downloadedBytes),
      ...(this.#startup ?? { startupMs: NaN, startupBytes: NaN }),
      // Frames of one process share a thread and a heap, so adding these up would count them twice.
      blockedMs: Math.max(...samples.map((one) => one.blockedMs)),
      peakHeapBytes: Math.max(...samples.map((one) => one.peakHeapBytes)),
      peakGpuBytes: sum(samples.map((one) => one.peakGpuBytes)),
      peakWebGlBytes: webGlBytes.length > 0 ? sum(webGlBytes) : NaN,
    };
    const notes = explainGaps(figures);
    if (!seesLoads && !hasLostGame) notes.unshift(ONLY_DOWNLOADS);
    if (this.#cpu.isUnsupported) notes.unshift(CPU_NOT_SLOWED);
    const reading: Reading = { ...figures, notes, waits };
    await onReading?.(reading);
    return reading;
  }

  #beginVisit(): void {
    this.#startup = undefined;
    this.#downloads.clear();
    this.#games.clear();
    this.#sentAtReset = this.#sentBytes();
    this.#totalAtOpening = this.#totalBytes();
  }

  #sentBytes(): number {
    return this.#options.link?.sentBytes ?? NaN;
  }

  #totalBytes(): number {
    return this.#sentBytes() + (this.#options.link?.unslowedBytes ?? 0);
  }

  /** A lazy iframe has no document until it is scrolled to, and would never answer. */
  #frames(): Frame[] {
    return this.#page.frames().filter((frame) => !frame.parentFrame() || frame.url());
  }

  /** Calls the probe of each frame that has one. The main frame's answer comes first. */
  async #inEveryFrame<Method extends "reset" | "read" | "close">(
    method: Method,
    patienceMs = 0,
  ): Promise<Awaited<ReturnType<PageProbe[Method]>>[]> {
    const call = `globalThis.questcacheProbe ? questcacheProbe.${method}(${patienceMs}) : null`;
    const answers = await Promise.all(
      this.#frames().map((frame) =>
        frame.evaluate<Awaited<ReturnType<PageProbe[Method]>> | null>(call).catch((error) => {
          // An iframe that goes away meanwhile, such as an advertisement, must not fail the test.
          if (frame === this.#page.mainFrame()) throw error;
          return null;
        }),
      ),
    );
    if (answers[0] === null) throw new Error("There is nothing to measure: open the game first.");
    return answers.filter((answer) => answer !== null);
  }
}

/** The waits of all frames, on the main frame's clock. */
function waitsOf(samples: readonly Sample[]): Wait[] {
  return samples.flatMap(({ since, waits }) =>
    waits.map((wait) => ({ ...wait, atMs: wait.atMs + (since - samples[0].since) })),
  );
}

function sum(values: readonly number[]): number {
  return values.reduce((total, value) => total + value, 0);
}
