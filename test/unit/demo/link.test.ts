import { expect, onTestFinished, test, vi } from "vitest";
import { SimulatedLink } from "../../../demo-scene/link/simulated-link.js";
import { Stalls } from "../../../demo-scene/link/stalls.js";

test("transfers share the link after a round trip, and one that is called off leaves its share", () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const link = new SimulatedLink({ cpuSlowdown: 1, bitsPerSecond: 1.6e6, roundTripMs: 50 });
  const endedAt: number[] = [];
  const carry = (bytes: number) =>
    link.carry(bytes, 0, (sent) => sent === bytes && endedAt.push(performance.now()));
  const [, , callOff] = [20_000, 40_000, 1e6].map(carry);
  vi.advanceTimersByTime(350);
  callOff();
  vi.advanceTimersByTime(1000);
  expect(endedAt).toEqual([350, expect.closeTo(455, -1.1)]);
});

test("a download has hung if later ones pass it, but not while it queues behind an earlier one", () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const stalls = new Stalls();
  const [first, , third] = ["a.glb", "b.glb", "c.glb"].map((url) => stalls.watch(url));
  const trickle = (download: typeof first) => {
    for (let second = 0; second < 20; second++) {
      vi.advanceTimersByTime(1000);
      download.onData();
    }
  };
  trickle(first);
  expect(stalls.fault).toBeUndefined();
  first.onEnd();
  trickle(third);
  expect(stalls.fault).toContain("b.glb");
});
