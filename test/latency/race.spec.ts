import { expect, test } from "@playwright/test";
import { BUDGETS } from "../../demo-scene/settings.js";
import { openBrowserRunner, type Measured } from "../bench/demo/browser-runner.js";
import { botTrace } from "../bench/demo/bot-trace.js";
import { simulatedGpuHits } from "../bench/demo/simulated.js";

const PLAYER = { art: "generated", seed: 1, untilReady: true } as const;
/** The race is too short to download the ONNX runtime in, so both arms look in briefly before it. */
const GLIMPSE = { ...PLAYER, visit: 1, profile: "desktop", seconds: 1 } as const;
const RACE = { ...PLAYER, visit: 2, profile: "low-end", seconds: 35 } as const;

test("the bot plays the same quest on low-end with LRU and with learned", async () => {
  test.setTimeout(400_000);
  const runner = await openBrowserRunner();
  const visits: Measured[] = [];
  try {
    for (const arm of ["lru", "learned"] as const) {
      const entries = [GLIMPSE, RACE].map((entry) => ({ ...entry, arm }));
      for await (const visit of runner.play(entries)) visits.push(visit);
    }
  } finally {
    await runner.close();
  }
  const [lruGlimpse, lru, learnedGlimpse, learned] = visits;
  console.table(
    [lru, learned].map(({ arm, requests, stats, wait, learnedAfterMs }) => ({
      arm,
      "GPU hits, %": Math.round((100 * stats!.gpuHits) / requests),
      "disk hits, %": Math.round((100 * stats!.diskHits) / requests),
      "mean wait, ms": Math.round(wait.meanMs),
      "p95 wait, ms": Math.round(wait.p95Ms),
      "ONNX from, s": learnedAfterMs ? Math.round(learnedAfterMs / 1000) : "–",
    })),
  );

  for (const visit of visits) {
    expect(visit.problems).toEqual([]);
    expect(visit.failed).toBe(0);
    // Every arm makes the requests that the rules make without a browser, whatever its frame rate.
    expect(visit.requests).toBe((await botTrace(visit)).requests.all);
    expect(visit.stats!.disk.bytes).toBeLessThanOrEqual(BUDGETS.generated.diskBudget);
  }
  expect(lruGlimpse.runtimeBytes + lru.runtimeBytes).toBe(0);
  expect(learnedGlimpse.runtimeBytes).toBeGreaterThan(3e6);
  expect(learned.runtimeBytes).toBe(0);
  expect(lru.stats!.diskHits).toBeGreaterThan(0);
  expect(lru.stats!.prefetches).toBe(0);
  expect(learned.stats!.prefetches).toBeGreaterThan(0);
  // A busy machine leaves no time to prefetch in, so the win itself is checked on a virtual clock.
  const onPaper = (...both: Measured[]) =>
    simulatedGpuHits(both.map((visit) => ({ ...visit, profile: RACE.profile, startupMs: 5000 })));
  expect(await onPaper(learnedGlimpse, learned)).toBeGreaterThan((await onPaper(lruGlimpse, lru))!);
});
