import { expect, test } from "@playwright/test";
import { BUDGETS } from "../../demo-scene/settings.js";
import { openArena, type Measured } from "./arena.js";
import { botTrace } from "./bot-trace.js";

const COURSE = { profile: "low-end", art: "generated", seconds: 20, seed: 1 } as const;

test("on low-end, learned serves more of the same quest from the GPU than LRU", async () => {
  test.setTimeout(400_000);
  const arena = await openArena();
  const plays: Measured[] = [];
  try {
    for (const arm of ["lru", "learned"] as const) {
      for await (const visit of arena.play({ ...COURSE, arm })) plays.push(visit);
    }
  } finally {
    await arena.close();
  }
  console.table(
    plays.map(({ arm, visit, requests, stats, wait }) => ({
      arm,
      visit: visit === 1 ? "first" : "return",
      "deciding at the end": stats!.policy.name,
      "GPU hits, %": Math.round((100 * stats!.gpuHits) / requests),
      "disk hits, %": Math.round((100 * stats!.diskHits) / requests),
      "mean wait, ms": Math.round(wait.meanMs),
      "p95 wait, ms": Math.round(wait.p95Ms),
    })),
  );

  for (const play of plays) {
    expect(play.problems).toEqual([]);
    expect(play.failed).toBe(0);
    // Every arm makes the requests that the rules make without a browser, whatever its frame rate.
    expect(play.requests).toBe((await botTrace(play)).requests.all);
    expect(play.stats!.requests + play.stats!.failures).toBe(play.requests);
    expect(play.stats!.disk.bytes).toBeLessThanOrEqual(BUDGETS.generated.diskBudget);
  }
  const [lruFirst, lruReturn, learnedFirst, learnedReturn] = plays;
  expect(lruFirst.runtimeBytes).toBe(0);
  expect(learnedFirst.runtimeBytes).toBeGreaterThan(0);
  expect(lruReturn.stats!.networkLoads).toBeLessThan(lruFirst.stats!.networkLoads);
  const hits = (...visits: Measured[]) =>
    visits.reduce((sum, { stats }) => sum + stats!.gpuHits, 0);
  expect(hits(learnedFirst, learnedReturn)).toBeGreaterThan(hits(lruFirst, lruReturn));
});
