import { expect, test } from "vitest";
import { verdict, whyDrawn } from "../../../demo-scene/race/verdict.js";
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

test("a race has a winner only if its lead is large, steady and free of faults", () => {
  const side = (...lengths: number[]): any => ({
    waits: lengths.map((ms, second) => ({ ms, at: 1000 * second })),
  });
  const steady = (ms: number) => side(...Array(10).fill(ms));
  const names = ["Nearest", "LRU"];
  expect(verdict(names, [steady(50), steady(200)])).toBe("Nearest wins, with 75% less waiting");
  expect(verdict(names, [steady(200), steady(120)])).toBe("LRU wins, with 40% less waiting");
  expect(verdict(names, [side(), side()])).toBe("A draw: the lead is under half a second");
  expect(verdict(names, [steady(850), steady(1000)])).toBe("A draw: the lead is under a fifth");
  expect(verdict(names, [side(10, 10, 10), side(10, 9000, 10)])).toBe(
    "A draw: Nearest leads, but not steadily. Try a longer race.",
  );
  expect(verdict(names, [side(900, 0, 900, 0, 900), side(0, 700, 0, 700, 0)])).toMatch(
    /^A draw: LRU leads, but not steadily/,
  );
  const at = (framesPerSecond: number, ms: number) => ({ ...steady(ms), framesPerSecond });
  expect(whyDrawn(names, [at(30, 50), at(30, 200)])).toBe("");
  expect(whyDrawn(names, [at(30, 850), at(30, 1000)])).toMatch(/8.5 s and LRU 10.0 s.*moments.$/);
  expect(whyDrawn(names, [at(30, 850), at(4, 1000)])).toContain("only 4.0 frames a second");
  expect(verdict(["LRU", "LRU"], [steady(50), steady(200)])).toMatch(/^A draw/);
  expect(verdict(names, [steady(50), { ...steady(200), fault: "503" }])).toMatch(/^No winner: LRU/);
});
