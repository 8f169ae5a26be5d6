import { chromium, type Page } from "@playwright/test";
import { mkdtemp, rm } from "node:fs/promises";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import type { DeviceProfile } from "../../src/util/profiles.js";
import { LatencyMeter, startLinkProxy } from "../../src/playwright/index.js";
import { chromiumOptions } from "../support/chromium.js";

export type SlowBrowser = Awaited<ReturnType<typeof launchSlowBrowser>>;

let browserName = "Chromium";

export function machine(): string {
  return `${browserName} with software WebGL, on ${cpus().length} cores of ${cpus()[0].model.trim()}`;
}

/**
 * Chromium under `questcache/playwright`. Its profile lies on disk as a player's does, because a
 * private window keeps its HTTP cache and IndexedDB in memory.
 */
export async function launchSlowBrowser({ slowsLink = true } = {}) {
  const speed = { bitsPerSecond: 1e10, roundTripMs: 0 };
  const link = slowsLink ? await startLinkProxy(speed) : undefined;
  const profile = await mkdtemp(join(tmpdir(), "questcache-bench-"));
  const { args = [], ...options } = await chromiumOptions();
  const context = await chromium.launchPersistentContext(profile, {
    ...options,
    args: [...args, "--enable-precise-memory-info"],
    proxy: link && { server: link.server },
    viewport: { width: 340, height: 200 },
  });
  browserName = `Chromium ${context.browser()?.version().split(".")[0]}`;
  // tsx wraps named functions in this helper, also those that are sent to the page.
  await context.addInitScript("window.__name = (value) => value");
  return {
    context,
    link,
    /** Call it before the page opens. Nothing is slowed until `slowTo`. */
    async meter(page: Page) {
      const meter = await LatencyMeter.start(page, { link });
      const slowTo = ({ cpuSlowdown, bitsPerSecond, roundTripMs }: DeviceProfile) => {
        Object.assign(speed, { bitsPerSecond, roundTripMs });
        return meter.slowCpu(cpuSlowdown);
      };
      return { meter, slowTo };
    },
    async close() {
      await context.close();
      link?.close();
      await rm(profile, { recursive: true, force: true });
    },
  };
}
