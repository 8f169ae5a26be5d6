import { chromium, type BrowserContext } from "@playwright/test";
import { mkdtemp, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { build, preview } from "vite";
import { host } from "../../../demo-scene/server/host.js";
import { Link } from "../../../demo-scene/server/link.js";
import { summarise } from "../../../demo-scene/waits.js";
import { PROFILES } from "../../../src/core/profiles.js";
import demoConfig from "../../../vite.config.js";
import { chromiumOptions } from "../../support/chromium.js";
import type { Entry } from "./arms.js";
import type { Prepare } from "./page/main.js";

export type Measured = Awaited<ReturnType<typeof measure>>;

/** A production build of the benchmark's page, on a server that shapes the link. */
export async function openBrowserRunner(artFolder?: string) {
  const scratch = await mkdtemp(join(tmpdir(), "questcache-bench-"));
  const links = Object.fromEntries(
    Object.entries(PROFILES).map(([name, profile]) => [name, new Link(profile)]),
  );
  const config = {
    ...demoConfig,
    configFile: false as const,
    logLevel: "error" as const,
    root: resolve(import.meta.dirname, "page"),
    plugins: [host({ links, artFolder })],
    build: { ...demoConfig.build, outDir: join(scratch, "site") },
    preview: { host: "127.0.0.1", port: 0 },
  };
  await build(config);
  const server = await preview(config);
  const [url] = server.resolvedUrls!.local;

  return {
    /** Plays the visits in turn, in a browser profile of their own. */
    async *play(visits: readonly Entry[]): AsyncGenerator<Measured> {
      const { args = [], ...options } = await chromiumOptions();
      // A profile on disk, because a private window keeps its HTTP cache and IndexedDB in memory.
      const context = await chromium.launchPersistentContext(
        await mkdtemp(join(scratch, "user-")),
        {
          ...options,
          args: [...args, "--enable-precise-memory-info"],
          viewport: { width: 340, height: 200 },
        },
      );
      try {
        for (const visit of visits) yield await measure(context, url, links[visit.profile], visit);
      } finally {
        await context.close();
      }
    },
    async close() {
      await server.close();
      await rm(scratch, { recursive: true, force: true });
    },
  };
}

async function measure(context: BrowserContext, url: string, link: Link, entry: Entry) {
  const page = await context.newPage();
  const problems: string[] = [];
  page.on("pageerror", (error) => problems.push(error.message));
  page.on("console", (message) => {
    const isOurs = message.type() === "warning" && message.text().includes("QuestCache");
    if (isOurs || message.type() === "error") problems.push(message.text());
  });
  await page.goto(url);
  const before = { ...link.sent };
  const play = await page.evaluateHandle(
    (given) => (window as unknown as { prepare: Prepare }).prepare(given),
    entry,
  );
  const devtools = await context.newCDPSession(page);
  const rate = PROFILES[entry.profile].cpuSlowdown;
  await devtools.send("Emulation.setCPUThrottlingRate", { rate });
  const { waits, stats, ...gauges } = await play.evaluate(({ run }) => run());
  const modelBytes = link.sent.models - before.models;
  const runtimeBytes = link.sent.runtime - before.runtime;
  await play.evaluate(({ leave }) => leave());
  await page.close();

  const count = (test: (wait: (typeof waits)[number]) => boolean) => waits.filter(test).length;
  return {
    ...entry,
    ...gauges,
    requests: waits.length,
    crowdRequests: count(({ crowd }) => crowd),
    abandoned: count(({ outcome }) => outcome === "abandoned"),
    failed: count(({ outcome }) => outcome === "failed"),
    wait: summarise(waits.filter(({ at }) => at > 0)),
    waitWithStartup: summarise(waits),
    stats,
    modelBytes,
    runtimeBytes,
    problems,
  };
}
