import type { Counts } from "../../../src/core/statistics.js";
import { budgetForHitRate } from "../../../src/sim/budget.js";
import { POLICIES } from "../../../src/sim/policy-registry.js";
import { simulate } from "../../../src/sim/simulate.js";
import { FIRST_UNTRAINED_SEED } from "../../../src/sim/worlds/sample.js";
import type { Style } from "../../../src/sim/worlds/style.js";
import type { TraceEvent } from "../../../src/trace/events.js";
import { hitRate, mean, percent, rate, table } from "../report/markdown.js";
import type { Suite } from "./suites.js";

export interface Case {
  readonly sessions: TraceEvent[][];
  readonly gpuBudget: number;
}

/** One visit's hit rate and downloads. */
type Result = Pick<Counts, "gpuHits" | "requests" | "downloadedBytes">;

const ARMS = [
  { policy: "lru", prefetch: false },
  { policy: "belady-bypass", prefetch: false },
  { policy: "route", prefetch: false },
  { policy: "learned", prefetch: false },
  { policy: "route", prefetch: true },
  { policy: "learned", prefetch: true },
];

/**
 * The first worlds in which some budget gives LRU about half of its requests, or with `busy` the
 * first in which none does: there a game asks again and again for what it already shows.
 */
export async function* casesOf(
  suite: Suite,
  count: number,
  options: { style?: Partial<Style>; visits?: number; busy?: boolean } = {},
): AsyncIterable<Case> {
  for (let seed = FIRST_UNTRAINED_SEED, found = 0; found < count; seed++) {
    const sessions = suite(seed, options.style, options.visits);
    const firstVisit = (): TraceEvent[][] => sessions.slice(0, 1);
    const gpuBudget = await budgetForHitRate(firstVisit, 0.5);
    const policy = await POLICIES.lru({ trace: firstVisit });
    const hits = hitRate(await simulate(firstVisit, { policy, gpuBudget }));
    if (options.busy ? hits <= 0.55 : Math.abs(hits - 0.5) > 0.05) continue;
    found++;
    yield { sessions, gpuBudget };
  }
}

/** Results by visit, then by arm, then by world. */
export async function race(cases: AsyncIterable<Case>): Promise<Result[][][]> {
  const visits: Result[][][] = [];
  for await (const { sessions, gpuBudget } of cases) {
    const trace = (): TraceEvent[][] => sessions;
    for (const [arm, { policy, prefetch }] of ARMS.entries()) {
      const totals: Result[] = [{ gpuHits: 0, requests: 0, downloadedBytes: 0 }];
      await simulate(trace, {
        gpuBudget,
        prefetch,
        policy: await POLICIES[policy]({ trace }),
        onSession: (soFar) => totals.push(soFar),
      });
      for (let visit = 0; visit < sessions.length; visit++) {
        const [before, after] = totals.slice(visit);
        (visits[visit] ??= ARMS.map(() => []))[arm].push({
          gpuHits: after.gpuHits - before.gpuHits,
          requests: after.requests - before.requests,
          downloadedBytes: after.downloadedBytes - before.downloadedBytes,
        });
      }
    }
    process.stderr.write(".");
  }
  return visits;
}

export function raceTable(rows: readonly (readonly [name: string, arms: Result[][]])[]): string {
  const header = ["Worlds", "LRU", "Belady", "`route`", "`learned`", "Wins"];
  return table(
    [...header, "`route`, prefetch", "`learned`, prefetch", "Its downloads"],
    rows.map(([name, arms]) => {
      const rates = arms.map((results) => results.map(hitRate));
      const [lru, belady, route, learned, routeAhead, learnedAhead] = rates.map(mean);
      const withGap = (hits: number): string =>
        `${rate(hits)} (${percent((hits - lru) / (belady - lru))})`;
      const wins = rates[3].filter((hits, world) => hits > rates[2][world]).length;
      const bytes = arms[5].map(
        (run, world) => run.downloadedBytes / arms[0][world].downloadedBytes,
      );
      return [
        name,
        rate(lru),
        rate(belady),
        withGap(route),
        withGap(learned),
        `${wins} of ${rates[0].length}`,
        rate(routeAhead),
        `${rate(learnedAhead)} (worst ${rate(Math.min(...rates[5]))})`,
        `${mean(bytes).toFixed(2)}× (worst ${Math.max(...bytes).toFixed(2)}×)`,
      ];
    }),
  );
}
