import { expect, test } from "vitest";
import { LoadMeter } from "../../../src/policies/predictive/load-meter.js";
import { PrefetchThrottle } from "../../../src/policies/predictive/prefetch-throttle.js";

test("waits in play count as load until they fade, and the loading screen does not", () => {
  const meter = new LoadMeter();
  meter.note(true, 0);
  meter.note(false, 20_000);
  expect(meter.shareAt(20_000)).toBe(0);
  meter.note(true, 21_000);
  meter.note(false, 41_000);
  expect(meter.shareAt(41_000)).toBeGreaterThan(0.9);
  expect(meter.shareAt(61_000)).toBeLessThan(0.1);
});

test("a download needs the better odds the more bytes it takes for the time that it saves", () => {
  const throttle = new PrefetchThrottle();
  expect(throttle.thresholdFor(1e6, 1000)).toBeCloseTo(throttle.threshold);
  for (let load = 0; load < 10; load++) {
    throttle.spend(1e5, 100);
    throttle.lruWouldSpend(1e5);
  }
  const odds = (chance: number) => chance / (1 - chance);
  const price = (bytes: number, ms: number) =>
    odds(throttle.thresholdFor(bytes, ms)) / odds(throttle.threshold);
  expect(price(1e6, 1000)).toBeCloseTo(1);
  expect(price(1e6, 100)).toBeCloseTo(10);
  expect(price(1e4, 100)).toBeCloseTo(0.1);
  // A file of unknown size is taken for an average one.
  expect(price(0, 100)).toBeCloseTo(1);
});
