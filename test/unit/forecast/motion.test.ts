import { expect, test } from "vitest";
import { EMPTY_CONTEXT } from "../../../src/core/context.js";
import { Motion } from "../../../src/forecast/movement/motion.js";

/** Walks at 10 units a second in steps of 50 ms, each told at the time that `toldAt` gives. */
function walk(toldAt: (ms: number) => number) {
  const motion = new Motion();
  let jumps = 0;
  for (let ms = 0; ms <= 20_000; ms += 50) {
    const context = { ...EMPTY_CONTEXT, viewDistance: 40, position: [ms / 100, 0, 0] as const };
    jumps += Number(motion.update(context, toldAt(ms)));
  }
  return { paceMs: motion.paceMs, jumps };
}

test("a pace is the time it takes to walk one view distance", () => {
  expect(walk((ms) => ms)).toEqual({ paceMs: expect.closeTo(4000), jumps: 0 });
});

test("positions that come in bursts after stalls do not make the player look fast", () => {
  const { paceMs, jumps } = walk((ms) => Math.ceil(ms / 500) * 500 + (ms % 500) / 500);
  expect(Math.abs(paceMs - 4000)).toBeLessThan(100);
  expect(jumps).toBe(0);
});

test("a few requests from afar do not set the view distance, but many do", () => {
  const motion = new Motion();
  const quests = [{ id: "errand", step: undefined, waypoints: [[200, 0, 0] as const] }];
  motion.update({ ...EMPTY_CONTEXT, position: [0, 0, 0], quests }, 0);
  const afterRequests = (count: number) => {
    for (let made = 0; made < count; made++) motion.noteSight(300);
    return [motion.knowsView, motion.viewDistance];
  };
  expect(afterRequests(2)).toEqual([false, 50]);
  expect(afterRequests(10)).toEqual([true, 300]);
});
