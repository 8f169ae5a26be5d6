import { chromium, type CDPSession, type Page } from "@playwright/test";
import { mkdtemp, rm } from "node:fs/promises";
import { cpus, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { bundle } from "../../browser/harness/bundle.js";
import { openGame, PAGE_ENTRY } from "../../browser/harness/index.js";
import { TestServer } from "../../browser/harness/server.js";
import { chromiumOptions } from "../../support/chromium.js";

/** A checkout of another release, which is then measured in the same run. */
export const BASELINE = process.env.QUESTCACHE_BASELINE;

const MODULES = {
  replay: `${import.meta.dirname}/replay-page.ts`,
  ...(BASELINE && { baseline: resolve(BASELINE, "src/index.ts") }),
};

export interface Tab {
  readonly page: Page;
  readonly devtools: CDPSession;
  /** The main thread's CPU time so far. */
  readonly cpuMs: () => Promise<number>;
}

let scripts: ReturnType<typeof bundle> | undefined;
let browserName = "";

export function machine(): string {
  return `${browserName} with software WebGL, on ${cpus().length} cores of ${cpus()[0].model.trim()}`;
}

/** Runs `measure` with a server and a browser profile of its own, which lies on disk as a player's does. */
export async function inBrowser<T>(
  measure: (open: () => Promise<Tab>, server: TestServer) => Promise<T>,
): Promise<T> {
  const server = await new TestServer(
    await (scripts ??= bundle({ ...PAGE_ENTRY, ...MODULES })),
  ).start();
  server.folderHeaders = { "cache-control": "max-age=86400" };
  const profile = await mkdtemp(join(tmpdir(), "questcache-bench-"));
  const context = await chromium.launchPersistentContext(profile, await chromiumOptions());
  browserName = `Chromium ${context.browser()?.version().split(".")[0]}`;
  // tsx wraps named functions in this helper, also those that are sent to the page.
  await context.addInitScript("window.__name = (value) => value");
  const open = async (): Promise<Tab> => {
    const page = await context.newPage();
    page.on("pageerror", (error) => console.error(error));
    await openGame(page, server, { modules: Object.keys(MODULES) });
    const devtools = await context.newCDPSession(page);
    await devtools.send("Performance.enable", { timeDomain: "threadTicks" });
    const cpuMs = async () => {
      const { metrics } = await devtools.send("Performance.getMetrics");
      return 1000 * metrics.find(({ name }) => name === "TaskDuration")!.value;
    };
    return { page, devtools, cpuMs };
  };
  try {
    return await measure(open, server);
  } finally {
    await context.close();
    server.close();
    await rm(profile, { recursive: true, force: true });
  }
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}
