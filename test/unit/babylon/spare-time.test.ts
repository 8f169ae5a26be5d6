import { expect, test } from "vitest";
import { SpareTime } from "../../../src/babylon/detail/spare-time.js";

function setUp() {
  const clock = { now: 0 };
  const spare = new SpareTime(() => clock.now);
  const work = (ms: number) => spare.spend(Promise.resolve().then(() => (clock.now += ms)));
  return { clock, spare, work };
}

test("the worker waits until a requested model has had time for its first draw", () => {
  const { clock, spare } = setUp();
  clock.now = 1000;
  spare.onRequest();
  expect(spare.freeAt).toBe(1500);
  clock.now = 2000;
  spare.onServe();
  expect(spare.freeAt).toBe(2500);
});

test("requests that never stop still let a job through every few seconds", async () => {
  const { clock, spare, work } = setUp();
  let jobs = 0;
  for (clock.now = 1000; clock.now < 31_000; clock.now += 100) {
    spare.onRequest();
    if (clock.now < spare.freeAt) continue;
    await work(100);
    jobs++;
  }
  expect(jobs).toBe(9);
});

test("a job is followed by a rest of twice its length, except in a lull", async () => {
  const { clock, spare, work } = setUp();
  clock.now = 1000;
  await work(200);
  expect(spare.freeAt).toBe(1600);
  clock.now = spare.lullAt;
  await work(200);
  expect(spare.freeAt).toBeLessThanOrEqual(clock.now);
  spare.onRequest();
  expect(spare.lullAt).toBe(clock.now + 8000);
});
