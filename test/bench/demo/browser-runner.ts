import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { build, preview } from "vite";
import { PROFILES } from "../../../src/util/profiles.js";
import { summarise } from "../../../src/playwright/reading.js";
import { demoConfig } from "../../../vite.config.js";
import { launchSlowBrowser, type SlowBrowser } from "../slow-browser.js";
import type { Entry } from "./arms.js";
import type { Prepare } from "./page/main.js";

export type Measured = Awaited<ReturnType<typeof measure>>;

/** A production build of the benchmark's page. */
export async function openBrowserRunner(artFolder?: string) {
  const scratch = await mkdtemp(join(tmpdir(), "questcache-bench-"));
  // The requests of `start` would be made before the link is slowed.
  const demo = await demoConfig(artFolder, { withStart: false });
  const config = {
    ...demo,
    configFile: false as const,
    logLevel: "error" as const,
    root: resolve(import.meta.dirname, "page"),
    build: { ...demo.build, outDir: join(scratch, "site") },
    preview: {
      host: "127.0.0.1",
      port: 0,
      headers: { "cache-control": "max-age=31536000, immutable" },
    },
  };
  await build(config);
  const server = await preview(config);
  const [url] = server.resolvedUrls!.local;

  return {
    /** Plays the visits in turn, in a browser profile of their own. */
    async *play(visits: readonly Entry[]): AsyncGenerator<Measured> {
      const browser = await launchSlowBrowser();
      try {
        for (const visit of visits) yield await measure(browser, url, visit);
      } finally {
        await browser.close();
      }
    },
    async close() {
      await server.close();
      await rm(scratch, { recursive: true, force: true });
    },
  };
}

async function measure(browser: SlowBrowser, url: string, entry: Entry) {
  const page = await browser.context.newPage();
  const { meter, slowTo } = await browser.meter(page);
  const problems: string[] = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => {
    const isOurs = message.type() === "warning" && message.text().includes("QuestCache");
    if (isOurs || message.type() === "error") problems.push(message.text());
  });
  await page.goto(url);
  const bytesBefore = browser.link!.sentBytes;
  const play = await page.evaluateHandle(
    (given) => (window as unknown as { prepare: Prepare }).prepare(given),
    entry,
  );
  await slowTo(PROFILES[entry.profile]);
  const { waits, stats, ...gauges } = await play.evaluate(({ run }) => run());
  const { blockedMs, peakHeapBytes, peakWebGlBytes } = await meter.read({ patienceMs: 0 });
  const linkBytes = browser.link!.sentBytes - bytesBefore;
  await play.evaluate(({ leave }) => leave());
  await page.close();

  const count = (test: (wait: (typeof waits)[number]) => boolean) => waits.filter(test).length;
  return {
    ...entry,
    ...gauges,
    requests: waits.length,
    crowdRequests: count(({ crowd }) => crowd),
    abandoned: count(({ outcome }) => outcome === "abandoned"),
    wait: summarise(waits.filter(({ at }) => at > 0)),
    waitWithStartup: summarise(waits),
    stats,
    blockedMs,
    peakGpuBytes: peakWebGlBytes,
    peakHeapBytes,
    linkBytes,
    problems,
  };
}
