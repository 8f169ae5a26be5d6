import type { Asset } from "../core/asset.js";
import { weightOf } from "./movement/hubs.js";
import type { Bearing } from "./far-route.js";
import { softlyWithin, type Range } from "./far-sites.js";
import type { Proximity } from "./near-sites.js";
import { PATHS } from "./movement/likely-paths.js";
import type { PlayHistory } from "./play-history.js";

/** A forecast gives the chance of a request within each of these many paces. */
export const HORIZONS: readonly number[] = [0.4, 1.2, 4, 12, 40, 120, 360];

/** A version of the policy model's inputs. docs/formats.md lists their columns. */
export interface Inputs {
  /** The name of the ONNX input, by which a model tells its version. */
  readonly name: string;
  readonly count: number;
  /** The columns that say where an asset stands in the wide world. */
  writeFarView(rows: Float32Array, at: number, play: PlayHistory, asset: Asset): void;
  player(play: PlayHistory): number[];
}

export const INPUTS_1: Inputs = {
  name: "features",
  count: 88,
  writeFarView: (rows, at, play, asset) => writeFarSites(rows, at, play.farSites.rangeOf(asset)),
  player: playerFeatures,
};

export const INPUTS_2: Inputs = {
  name: "features_2",
  count: 97,
  writeFarView: (rows, at, play, asset) => writeBearing(rows, at, play.farRoute.bearingOf(asset)),
  player: (play) => [...playerFeatures(play), nearness(play.farRoute.length)],
};

/** Where each group of an asset's columns starts, after its history. Its five steps and the player's columns come last. */
const SITES_AT = 11;
const NEAR_AT = 18;
const PATHS_AT = 27;
const FAR_VIEW_AT = 45;
const STEP_COLUMNS = 5;

/** A count or a span, squeezed to about 0–2. Infinity, meaning "never", becomes 2. */
export function scaled(amount: number): number {
  return amount === 0 ? 0 : Math.min(Math.log(1 + amount) / 4, 2);
}

/** 1 for here, falling to 0 for infinitely far. */
function closeness(amount: number): number {
  return 1 / (1 + amount);
}

/** The same on a logarithmic scale, which still tells 50 view distances from 200. */
function nearness(amount: number): number {
  return Math.max(0, 2 - Math.log(1 + amount) / 3);
}

/** One row of inputs per asset. They are relative and hold no id, so one model fits every game. */
export function writeFeatures(
  inputs: Inputs,
  play: PlayHistory,
  assets: readonly Asset[],
): Float32Array {
  const rows = new Float32Array(assets.length * inputs.count);
  const player = Float32Array.from(inputs.player(play));
  for (let row = 0; row < assets.length; row++) {
    const asset = assets[row];
    const at = row * inputs.count;
    const playerAt = at + inputs.count - player.length;
    const proximity = play.nearSites.proximityOf(asset);
    writeHistory(rows, at, play, asset);
    if (play.atlas.sites.of(asset).length > 0) {
      writeSites(rows, at + SITES_AT, play, asset, proximity);
      writeNear(rows, at + NEAR_AT, play, asset, proximity);
      writePaths(rows, at + PATHS_AT, proximity);
      inputs.writeFarView(rows, at + FAR_VIEW_AT, play, asset);
    }
    writeSteps(rows, playerAt - STEP_COLUMNS, play, asset);
    rows.set(player, playerAt);
  }
  return rows;
}

function writeHistory(rows: Float32Array, at: number, play: PlayHistory, asset: Asset): void {
  const { atlas, paces } = play;
  const history = play.historyOf(asset);
  const age = paces - history.requestedAt;
  const everRequested = atlas.tallies.get(asset)?.requests ?? 0;
  rows[at] = Number(history.copies > 0);
  rows[at + 1] = scaled(age);
  rows[at + 2] = closeness(age);
  rows[at + 3] = history.copies > 0 ? 0 : scaled(paces - history.usedAt);
  rows[at + 4] = scaled(history.lastAbsence);
  rows[at + 5] = scaled(history.lastLongAbsence);
  rows[at + 6] = scaled(10 * history.recent(paces));
  rows[at + 7] = scaled(4 * history.lasting(paces));
  rows[at + 8] = 2 * scaled(2 * history.encounters(paces));
  rows[at + 9] = scaled(history.requests);
  rows[at + 10] = scaled((1000 * everRequested) / (atlas.paces + 50));
}

function writeSites(
  rows: Float32Array,
  at: number,
  { atlas }: PlayHistory,
  asset: Asset,
  proximity: Readonly<Proximity>,
): void {
  rows[at] = scaled(atlas.sites.of(asset).length);
  rows[at + 1] = Number(atlas.sites.isDescribed(asset));
  rows[at + 2] = scaled(4 * proximity.sightings);
  rows[at + 3] = atlas.reliabilityOfKind(asset);
  rows[at + 4] = atlas.reliabilityOf(asset);
  rows[at + 5] = scaled(4 * (atlas.tallies.get(asset)?.arrivals ?? 0));
  rows[at + 6] = atlas.surpriseOf(asset);
}

function writeNear(
  rows: Float32Array,
  at: number,
  play: PlayHistory,
  asset: Asset,
  proximity: Readonly<Proximity>,
): void {
  rows[at] = closeness(3 * proximity.gap);
  rows[at + 1] = scaled(10 * proximity.density);
  rows[at + 2] = scaled(4 * proximity.inView);
  rows[at + 3] = proximity.farthestInView;
  rows[at + 4] = Math.max(0, 1 - proximity.nearest);
  rows[at + 5] = play.overdue(asset);
  rows[at + 6] = Math.max(0, 1 - proximity.fromGoal / 3.2);
  rows[at + 7] = scaled(4 * proximity.goalDensity);
  rows[at + 8] = scaled(4 * proximity.sitesOnRoute);
}

function writePaths(rows: Float32Array, at: number, proximity: Readonly<Proximity>): void {
  if (proximity.soonest === Infinity) return;
  for (let path = 0; path < PATHS.length; path++) {
    rows[at + 3 * path] = closeness(proximity.arrival[path] / 2);
    rows[at + 3 * path + 1] = closeness(proximity.sureArrival[path] / 2);
    rows[at + 3 * path + 2] = proximity.sighted(path);
  }
}

function writeFarSites(rows: Float32Array, at: number, range: Readonly<Range>): void {
  rows[at] = scaled(range.patches);
  rows[at + 1] = scaled(4 * range.hubVisits);
  rows[at + 2] = range.atLastHub;
  [range.player, range.goal, range.home].forEach(({ nearest, near, far }, index) => {
    rows[at + 3 + 3 * index] = closeness(nearest / 6);
    rows[at + 4 + 3 * index] = scaled(10 * near);
    rows[at + 5 + 3 * index] = scaled(4 * far);
  });
}

/** Written out, because lists here would be garbage for every row of every forecast. */
function writeBearing(rows: Float32Array, at: number, bearing: Readonly<Bearing>): void {
  const { player, goal, home } = bearing;
  rows[at] = nearness(player.nearest);
  rows[at + 1] = nearness(goal.nearest);
  rows[at + 2] = nearness(home.nearest);
  rows[at + 3] = nearness(bearing.fromHub);
  rows[at + 4] = nearness(bearing.offRoute);
  rows[at + 5] = nearness(bearing.alongRoute);
  rows[at + 6] = nearness(bearing.untilClose);
  rows[at + 7] = nearness(bearing.untilNear);
  rows[at + 8] = scaled(20 * player.counts[0]);
  rows[at + 9] = scaled(20 * player.counts[1]);
  rows[at + 10] = scaled(20 * player.counts[2]);
  rows[at + 11] = scaled(20 * goal.counts[0]);
  rows[at + 12] = scaled(20 * goal.counts[1]);
  rows[at + 13] = scaled(20 * goal.counts[2]);
  rows[at + 14] = scaled(20 * home.counts[1]);
  rows[at + 15] = scaled(20 * bearing.ahead);
  rows[at + 16] = softlyWithin(bearing.offRoute, 1.2);
  rows[at + 17] = softlyWithin(goal.nearest, 1.5);
  rows[at + 18] = scaled(4 * bearing.hubVisits);
  rows[at + 19] = scaled(bearing.patches);
}

function writeSteps(rows: Float32Array, at: number, play: PlayHistory, asset: Asset): void {
  const { steps } = play.atlas;
  const { current, next } = steps;
  rows[at] = Number(steps.requested.has(asset));
  if (!current) return;
  const elapsed = steps.elapsed(play.paces);
  const now = current.assets.get(asset);
  const later = next?.assets.get(asset);
  if (now) {
    rows[at + 1] = now.runs / current.runs;
    rows[at + 2] = Math.sign(now.paces - elapsed) * 2 * scaled(Math.abs(now.paces - elapsed));
  }
  if (next && later) {
    rows[at + 3] = later.runs / next.runs;
    rows[at + 4] = closeness((Math.max(0, current.paces - elapsed) + later.paces) / 4);
  }
}

function playerFeatures(play: PlayHistory): number[] {
  const { atlas, context, hubs, progress, motion, paces, farSites } = play;
  const home = hubs.home(paces);
  return [
    Number(motion.place !== undefined),
    Number(motion.knowsView),
    Number(context.quests.length > 0),
    Math.min(context.quests.length, 4) / 4,
    closeness(play.routeLength / 2),
    Math.hypot(...motion.heading),
    closeness(4 * motion.stillFor(play.now)),
    progress.alignment,
    progress.obedience,
    progress.arrivedAt === undefined ? 0 : 0.25 + scaled(paces - progress.arrivedAt),
    progress.usualStay / 2,
    scaled(atlas.steps.elapsed(paces)),
    scaled(4 * Math.min(atlas.steps.current?.runs ?? 0, 8)),
    scaled(Math.min(Math.max(motion.paceMs / 1000, 2), 20)),
    Math.min((motion.interval.value ?? 0) / motion.paceMs, 1),
    play.holding,
    play.repeating,
    play.returning,
    play.usualAbsence / 4,
    hubs.homing,
    scaled(4 * weightOf(home, paces)),
    home ? scaled(paces - home.visitedAt) : 0,
    closeness(farSites.playerFromHome / 6),
    closeness(farSites.goalFromHome / 3),
    scaled(Math.min(paces, 600)),
    Number(atlas.doors.length > 0 && atlas.seams <= 0),
  ];
}
