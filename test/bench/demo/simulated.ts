import { BUDGETS } from "../../../demo-scene/settings.js";
import { PROFILES } from "../../../src/core/profiles.js";
import { learned } from "../../../src/policies/predictive/learned.js";
import { lru } from "../../../src/policies/lru.js";
import { route } from "../../../src/policies/predictive/route.js";
import { simulate } from "../../../src/sim/simulate.js";
import type { Measured } from "./browser-runner.js";
import { ARMS } from "./arms.js";
import { botTrace } from "./bot-trace.js";

/** The GPU hits that the simulator predicts for the last of one player's visits. */
export async function simulatedGpuHits(visits: readonly Measured[]): Promise<number | undefined> {
  const [{ arm: name, art, profile }] = visits;
  const arm = ARMS[name];
  // A trace cannot say that models share textures, as real art does.
  if (!("policy" in arm) || art !== "generated") return undefined;
  const sessions = await Promise.all(visits.map(botTrace));
  const trace = () => sessions.map(({ events }) => events);
  const totals = [0];
  await simulate(trace, {
    ...BUDGETS[art],
    policy: () => ({ lru, route, learned })[arm.policy](),
    prefetch: arm.prefetch,
    profile: PROFILES[profile],
    onSession: ({ gpuHits }) => totals.push(gpuHits),
  });
  return totals.at(-1)! - totals.at(-2)!;
}
