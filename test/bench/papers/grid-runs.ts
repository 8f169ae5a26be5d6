import { GRID, playEpisode, type GridMode } from "../../../src/sim/grid/episode.js";
import { gridTrace } from "../../../src/sim/grid/grid-trace.js";
import { POLICIES } from "../../../src/sim/policy-registry.js";
import { simulate } from "../../../src/sim/simulate.js";

/** The mean hit rate per episode, on the real core and with no prefetch. */
export async function gridHitRate(
  mode: GridMode,
  seeds: readonly number[],
  name: string,
  model?: string,
): Promise<number> {
  // Only `random` plays equal episodes differently. For the others, one run stands for them all.
  const episodes =
    name === "random" ? seeds.map((seed) => ({ seed, count: 1 })) : distinct(mode, seeds);
  const trace = gridTrace(
    mode,
    episodes.map(({ seed }) => seed),
  );
  let before = { gpuHits: 0, requests: 0 };
  let [session, sum] = [0, 0];
  await simulate(trace, {
    policy: await POLICIES[name]({ trace, model }),
    gpuBudget: GRID.capacity,
    prefetch: false,
    onSession(totals) {
      const rate = (totals.gpuHits - before.gpuHits) / (totals.requests - before.requests);
      sum += rate * episodes[session++].count;
      before = totals;
    },
  });
  return sum / seeds.length;
}

function distinct(mode: GridMode, seeds: readonly number[]): { seed: number; count: number }[] {
  if (mode.data === "stochastic") return seeds.map((seed) => ({ seed, count: 1 }));
  const episodes = new Map<string, { seed: number; count: number }>();
  for (const seed of seeds) {
    const key = JSON.stringify(playEpisode(mode, seed));
    episodes.set(key, { seed, count: (episodes.get(key)?.count ?? 0) + 1 });
  }
  return [...episodes.values()];
}
