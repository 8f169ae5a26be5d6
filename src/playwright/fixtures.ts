import { test as base, type TestType } from "@playwright/test";
import type { PlaywrightTestArgs, PlaywrightTestOptions } from "@playwright/test";
import type { PlaywrightWorkerArgs, PlaywrightWorkerOptions } from "@playwright/test";
import { PROFILES, type DeviceProfile, type ProfileName } from "../index.js";
import { waitChart } from "./chart.js";
import { LatencyMeter, type MeterOptions } from "./latency-meter.js";
import { startLinkProxy, type LinkProxy } from "./link-proxy.js";

/** For `test.use`, or a project's `use`. */
export interface LatencyOptions {
  /** The CPU and the link. Neither is slowed by default, nor is what a custom profile leaves out. */
  deviceProfile: ProfileName | Partial<DeviceProfile> | undefined;
  /** Runs the same game under another policy, or with the cache `"off"`. */
  cachePolicy: MeterOptions["policy"];
  /** Whether pages, scripts and styles cross the slow link too. Turn it on for a production build. */
  slowCode: boolean;
}

/** The fixtures that the kit adds to Playwright's. */
export interface LatencyFixtures {
  /** Measures the test's page. */
  latency: LatencyMeter;
  /** The proxy that slows the link, if the profile does. */
  slowLink: LinkProxy | undefined;
}

const UNSLOWED: DeviceProfile = { cpuSlowdown: 1, bitsPerSecond: Infinity, roundTripMs: 0 };
const POLICIES = [undefined, "learned", "route", "nearest", "lru", "off"];

/**
 * Playwright's `test`, with a device profile and a reading of the game's waits for models.
 *
 * @example
 * ```ts
 * import { expect, test } from "questcache/playwright";
 *
 * test.use({ deviceProfile: "low-end" });
 * test("the forest loads in time", async ({ page, latency }) => {
 *   await page.goto("http://localhost:5173/");
 *   await latency.reset();
 *   await page.keyboard.press("KeyW", { delay: 10_000 });
 *   const reading = await latency.read();
 *   expect(reading).toMatchObject({ missing: 0, failures: 0 });
 *   expect(reading.p95Ms).toBeLessThan(200);
 * });
 * ```
 */
export const test: TestType<
  PlaywrightTestArgs & PlaywrightTestOptions & LatencyOptions & LatencyFixtures,
  PlaywrightWorkerArgs & PlaywrightWorkerOptions
> = base.extend<LatencyOptions & LatencyFixtures>({
  deviceProfile: [undefined, { option: true }],
  cachePolicy: [undefined, { option: true }],
  slowCode: [false, { option: true }],
  async slowLink({ deviceProfile, slowCode }, use) {
    const profile = profileOf(deviceProfile);
    const isSlow = profile.bitsPerSecond < Infinity || profile.roundTripMs > 0;
    const link = isSlow ? await startLinkProxy(profile, slowCode) : undefined;
    await use(link);
    link?.close();
  },
  proxy({ proxy, launchOptions, slowLink }, use) {
    if (!slowLink) return use(proxy);
    slowLink.upstream = proxy ?? launchOptions.proxy;
    return use({ server: slowLink.server });
  },
  // `test.use({ proxy })` replaces the fixture above, so that context would miss the slow link.
  async context({ context, browser, proxy, launchOptions, slowLink }, use) {
    if (!slowLink || proxy?.server === slowLink.server) return use(context);
    slowLink.upstream = proxy ?? launchOptions.proxy;
    const slowed = await browser.newContext({ proxy: { server: slowLink.server } });
    await use(slowed);
    await slowed.close();
  },
  latency: [
    async ({ page, deviceProfile, cachePolicy: policy, slowLink: link }, use, testInfo) => {
      if (!POLICIES.includes(policy)) {
        throw new Error(
          `cachePolicy must be one of ${POLICIES.slice(1).join(", ")}, but is ${policy}.`,
        );
      }
      const meter = await LatencyMeter.start(page, {
        policy,
        link,
        async onReading(reading) {
          for (const description of reading.notes) {
            const isNew = testInfo.annotations.every((other) => other.description !== description);
            if (isNew) testInfo.annotations.push({ type: "latency", description });
          }
          const body = JSON.stringify(reading, null, 2);
          await testInfo.attach("latency.json", { body, contentType: "application/json" });
          await testInfo.attach("latency.svg", {
            body: waitChart(reading),
            contentType: "image/svg+xml",
          });
        },
      });
      await meter.slowCpu(profileOf(deviceProfile).cpuSlowdown);
      await use(meter);
    },
    { auto: true },
  ],
});

function profileOf(given: LatencyOptions["deviceProfile"]): DeviceProfile {
  if (typeof given === "string") {
    if (Object.hasOwn(PROFILES, given)) return PROFILES[given];
    throw new Error(
      `deviceProfile must be one of ${Object.keys(PROFILES).join(", ")}, but is "${given}".`,
    );
  }
  const profile = { ...UNSLOWED, ...given };
  const { cpuSlowdown, bitsPerSecond, roundTripMs, ...unknown } = profile;
  if (
    cpuSlowdown >= 1 &&
    bitsPerSecond > 0 &&
    roundTripMs >= 0 &&
    Object.keys(unknown).length === 0
  )
    return profile;
  throw new Error(
    "A custom deviceProfile takes a cpuSlowdown of 1 or more, bitsPerSecond above 0 and " +
      `roundTripMs of 0 or more, but is ${JSON.stringify(given)}.`,
  );
}
