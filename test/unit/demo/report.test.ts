import { expect, test } from "vitest";
import { verdict } from "../../../demo-scene/race/lap.js";
import { summarise } from "../../../src/playwright/reading.js";
import { sections, type Result } from "../../bench/demo/tables.js";

function play(arm: string, seed: number, ms: number, run = "one") {
  const wait = summarise([{ ms, outcome: "drawn" }]);
  const course = { profile: "low-end", art: "generated", seconds: 55, visit: 2 };
  return { ...course, arm, seed, run, wait, waitWithStartup: wait, requests: 1 } as Result;
}

function lastRow(...plays: Result[]) {
  return sections({ machine: "", plays })[0].brief.at(-1)!.slice(0, 4);
}

test("waits are summarised by mean, nearest-rank percentiles and the share within a frame", () => {
  const waits = Array.from({ length: 100 }, (_, index) => ({
    ms: 100 - index,
    outcome: "drawn" as const,
  }));
  expect(summarise(waits)).toMatchObject({ meanMs: 50.5, p50Ms: 50, p95Ms: 95, withinFrame: 0.16 });
});

test("an arm is compared with LRU on the same seeds only", () => {
  const lru = [play("lru", 1, 100), play("lru", 2, 300), play("lru", 3, 9000)];
  const row = lastRow(...lru, play("learned", 1, 20), play("learned", 2, 180));
  expect(row).toEqual(["Return, learned", "2", "100 (20–180)", "0.50 (0.20–0.60)"]);
});

test("a ratio across two runs is marked", () => {
  expect(lastRow(play("lru", 1, 100), play("learned", 1, 20, "another"))[3]).toBe("0.20†");
});

test("a race's verdict names the winner, LRU too, and calls a near thing a draw", () => {
  expect(verdict("route", 250, 1000)).toBe("route wins, with 75% less waiting");
  expect(verdict("route", 1000, 600)).toBe("LRU wins, with 40% less waiting");
  expect([verdict("route", 0, 0), verdict("route", 9700, 10_000)].join()).toMatch(
    /^A draw.*,A draw/,
  );
});
