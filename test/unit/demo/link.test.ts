import { expect, onTestFinished, test, vi } from "vitest";
import { SimulatedLink } from "../../../demo-scene/link/simulated-link.js";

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
