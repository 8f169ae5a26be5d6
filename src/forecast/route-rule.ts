import type { Asset } from "../core/asset.js";
import { HORIZONS } from "./features.js";
import { softlyWithin } from "./far-sites.js";
import type { Proximity } from "./near-sites.js";
import { PATHS } from "./movement/likely-paths.js";
import type { PlayHistory } from "./play-history.js";

/** How far each path is believed, in the order of `PATHS`. */
const BELIEF = [0.8, 0.5, 0.35, 0.2, 0.2, 0.15];
/** How much longer than the bare walk each path takes: players stop at goals and on the way. */
const DELAY = [1.1, 1, 1.5, 3, 3, 2];

/**
 * The forecast that a studio would write by hand. An asset is due when the quest route, the heading
 * or another likely path brings one of its sites into view. Otherwise it comes at a steady rate.
 */
export function routeRule(play: PlayHistory, assets: readonly Asset[]): Float32Array {
  const { atlas, nearSites } = play;
  const { current, requested } = atlas.steps;
  const chances = new Float32Array(assets.length * HORIZONS.length);
  for (const [row, asset] of assets.entries()) {
    const proximity = nearSites.proximityOf(asset);
    const reliability = atlas.reliabilityOf(asset);
    const overdue = play.overdue(asset);
    const rate = steadyRate(play, asset, reliability);
    const appearance = requested.has(asset) ? undefined : current?.assets.get(asset);
    const inStep = current && appearance ? appearance.runs / current.runs : 0;
    for (let index = 0; index < HORIZONS.length; index++) {
      const horizon = HORIZONS[index];
      const bySite = reliability * (1 - (1 - overdue) * chanceUnseen(proximity, horizon));
      const byStep = 0.6 * inStep * softlyWithin(8, horizon);
      // The rate itself is uncertain, so a long wait makes a request less sure than it would seem.
      const notByRate = 1 / Math.cbrt(1 + 3 * rate * horizon);
      chances[row * HORIZONS.length + index] = 1 - (1 - bySite) * (1 - byStep) * notByRate;
    }
  }
  return chances;
}

/** The chance that neither a path nor a stray step brings a site into view in time. */
function chanceUnseen(proximity: Readonly<Proximity>, horizon: number): number {
  if (proximity.soonest === Infinity) return 1;
  let unseen = 1 - 0.2 * softlyWithin(4 * proximity.gap, horizon);
  for (let path = 0; path < PATHS.length; path++) {
    const walk = horizon / DELAY[path];
    const likely = proximity.sighted(path) * softlyWithin(proximity.arrival[path], walk);
    unseen *= 1 - BELIEF[path] * Math.max(likely, softlyWithin(proximity.sureArrival[path], walk));
  }
  return unseen;
}

/** Requests per pace: more for what has come often and lately, and for what stands all around. */
function steadyRate(play: PlayHistory, asset: Asset, reliability: number): number {
  const { paces } = play;
  const history = play.historyOf(asset);
  const idle = history.copies > 0 ? 0 : paces - history.usedAt;
  const habit = 0.1 + 0.15 * history.lasting(paces) + 0.1 * history.encounters(paces);
  const { player, goal } = play.farSites.rangeOf(asset);
  return habit / (idle + 20) + 0.002 * reliability * (player.near + goal.near + 0.2 * player.far);
}
