import { expect, test } from "vitest";
import { summarise } from "../../../demo-scene/waits.js";
import { sections, type Result } from "../../bench/demo/tables.js";

function play(arm: string, seed: number, ms: number, run = "one") {
  const wait = summarise([{ ms }]);
  const course = { profile: "low-end", art: "generated", seconds: 55, visit: 2 };
  return { ...course, arm, seed, run, wait, waitWithStartup: wait, requests: 1 } as Result;
}

function rows(...plays: Result[]) {
  const [goals, waits] = sections({ machine: "", plays })[0].tables;
  return { goal: goals[1], learned: waits.at(-1)!.slice(0, 4) };
}

test("waits are summarised by mean, nearest-rank percentiles and the share within a frame", () => {
  const waits = Array.from({ length: 100 }, (_, index) => ({ ms: 100 - index }));
  expect(summarise(waits)).toEqual({ meanMs: 50.5, p50Ms: 50, p95Ms: 95, instant: 0.16 });
});

test("an arm is compared with LRU on the same seeds only, and a missed goal says so", () => {
  const lru = [play("lru", 1, 100), play("lru", 2, 300), play("lru", 3, 9000)];
  const { goal, learned } = rows(...lru, play("learned", 1, 20), play("learned", 2, 180));
  expect(learned).toEqual(["Return, learned", "2", "100 (20–180)", "0.50 (0.20–0.60)"]);
  expect(goal).toEqual(["Mean wait, return visit", "0.33", "0.50", "no"]);
});

test("a ratio across two runs is marked", () => {
  const { goal } = rows(play("lru", 1, 100), play("learned", 1, 20, "another"));
  expect(goal.slice(2)).toEqual(["0.20†", "yes"]);
});
