import type { CDPSession, Page } from "@playwright/test";
import { resolve } from "node:path";
import { bundle } from "../../browser/harness/bundle.js";
import { openGame, PAGE_ENTRY } from "../../browser/harness/index.js";
import { TestServer } from "../../browser/harness/server.js";
import { launchSlowBrowser, type SlowBrowser } from "../slow-browser.js";

/** A checkout of another release, which is then measured in the same run. */
export const BASELINE = process.env.QUESTCACHE_BASELINE;

const MODULES = {
  replay: `${import.meta.dirname}/replay-page.ts`,
  streaming: "src/streaming/index.ts",
  trace: "src/trace/index.ts",
  ...(BASELINE && { baseline: resolve(BASELINE, "src/index.ts") }),
};

export interface Tab extends Partial<Awaited<ReturnType<SlowBrowser["meter"]>>> {
  readonly page: Page;
  readonly devtools: CDPSession;
  /** The main thread's CPU time so far. */
  readonly cpuMs: () => Promise<number>;
}

let scripts: ReturnType<typeof bundle> | undefined;

function pageScripts(): ReturnType<typeof bundle> {
  return (scripts ??= bundle({ ...PAGE_ENTRY, ...MODULES }));
}

/** The page's code is neither minified nor compressed, so it is kept off the slow link. */
export async function warmScripts(page: Page): Promise<void> {
  await page.evaluate(
    (paths) => Promise.all(paths.map(async (path) => (await (await fetch(path)).blob()).size)),
    [...(await pageScripts()).keys()],
  );
}

/** Runs `measure` with a server and a browser profile of its own. The meter costs a little CPU time. */
export async function inBrowser<T>(
  measure: (open: () => Promise<Tab>, server: TestServer) => Promise<T>,
  { metered = false } = {},
): Promise<T> {
  const server = await new TestServer(await pageScripts()).start();
  server.folderHeaders = { "cache-control": "max-age=86400" };
  const browser = await launchSlowBrowser({ slowsLink: metered });
  const { context } = browser;
  const open = async (): Promise<Tab> => {
    const page = await context.newPage();
    page.on("pageerror", (error) => console.error(error));
    const latency = metered ? await browser.meter(page) : undefined;
    await openGame(page, server, { modules: Object.keys(MODULES) });
    const devtools = await context.newCDPSession(page);
    await devtools.send("Performance.enable", { timeDomain: "threadTicks" });
    const cpuMs = async () => {
      const { metrics } = await devtools.send("Performance.getMetrics");
      return 1000 * metrics.find(({ name }) => name === "TaskDuration")!.value;
    };
    return { page, devtools, cpuMs, ...latency };
  };
  try {
    return await measure(open, server);
  } finally {
    await browser.close();
    server.close();
  }
}

export function median(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}
