import type { Asset } from "../../core/asset.js";
import { HORIZONS } from "./features.js";
import { softlyWithin } from "./region.js";
import type { Reading } from "./survey.js";
import { WAYS } from "./ways.js";
import type { Witness } from "./witness.js";

/** How far each way is believed, in the order of `WAYS`. */
const BELIEF = [0.8, 0.5, 0.35, 0.2, 0.2, 0.15];
/** How much longer than the bare walk each way takes: players stop at goals and on the way. */
const DELAY = [1.1, 1, 1.5, 3, 3, 2];

/**
 * The forecast that a studio would write by hand. An asset is due when the quest route, the heading
 * or another likely way brings one of its sites into view. Otherwise it comes at a steady rate.
 */
export function routeRule(witness: Witness, assets: readonly Asset[]): Float32Array {
  const { atlas, survey } = witness;
  const { current, requested } = atlas.steps;
  const chances = new Float32Array(assets.length * HORIZONS.length);
  for (const [row, asset] of assets.entries()) {
    const reading = survey.readingOf(asset);
    const reliability = atlas.reliabilityOf(asset);
    const overdue = witness.overdue(asset);
    const rate = steadyRate(witness, asset, reliability);
    const appearance = requested.has(asset) ? undefined : current?.assets.get(asset);
    const inStep = current && appearance ? appearance.runs / current.runs : 0;
    for (let index = 0; index < HORIZONS.length; index++) {
      const horizon = HORIZONS[index];
      const bySite = reliability * (1 - (1 - overdue) * chanceUnseen(reading, horizon));
      const byStep = 0.6 * inStep * softlyWithin(8, horizon);
      // The rate itself is uncertain, so a long wait makes a request less sure than it would seem.
      const notByRate = 1 / Math.cbrt(1 + 3 * rate * horizon);
      chances[row * HORIZONS.length + index] = 1 - (1 - bySite) * (1 - byStep) * notByRate;
    }
  }
  return chances;
}

/** The chance that neither a way nor a stray step brings a site into view in time. */
function chanceUnseen(reading: Readonly<Reading>, horizon: number): number {
  if (reading.soonest === Infinity) return 1;
  let unseen = 1 - 0.2 * softlyWithin(4 * reading.gap, horizon);
  for (let way = 0; way < WAYS.length; way++) {
    const walk = horizon / DELAY[way];
    const likely = reading.sighted(way) * softlyWithin(reading.arrival[way], walk);
    unseen *= 1 - BELIEF[way] * Math.max(likely, softlyWithin(reading.sureArrival[way], walk));
  }
  return unseen;
}

/** Requests per pace: more for what has come often and lately, and for what stands all around. */
function steadyRate(witness: Witness, asset: Asset, reliability: number): number {
  const { paces } = witness;
  const history = witness.historyOf(asset);
  const idle = history.copies > 0 ? 0 : paces - history.usedAt;
  const habit = 0.1 + 0.15 * history.lasting(paces) + 0.1 * history.encounters(paces);
  const { player, goal } = witness.region.rangeOf(asset);
  return habit / (idle + 20) + 0.002 * reliability * (player.near + goal.near + 0.2 * player.far);
}
