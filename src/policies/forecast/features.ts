import type { Asset } from "../../core/asset.js";
import { weightOf } from "./haunts.js";
import type { Range } from "./region.js";
import type { Reading } from "./survey.js";
import { WAYS } from "./ways.js";
import type { Witness } from "./witness.js";

/** A forecast gives the chance of a request within each of these many paces. */
export const HORIZONS: readonly number[] = [0.4, 1.2, 4, 12, 40, 120, 360];

/** Where each group of a model's inputs starts. docs/training.md lists them one by one. */
export const COLUMNS = {
  history: 0,
  sites: 11,
  near: 18,
  ways: 27,
  region: 45,
  steps: 57,
  player: 62,
} as const;
export const FEATURE_COUNT = 88;

/** A count or a span, squeezed to about 0–2. Infinity, meaning "never", becomes 2. */
export function scaled(amount: number): number {
  return amount === 0 ? 0 : Math.min(Math.log(1 + amount) / 4, 2);
}

/** 1 for here, falling to 0 for infinitely far. */
function closeness(amount: number): number {
  return 1 / (1 + amount);
}

/** One row of inputs per asset. They are relative and hold no id, so one model fits every game. */
export function writeFeatures(witness: Witness, assets: readonly Asset[]): Float32Array {
  const rows = new Float32Array(assets.length * FEATURE_COUNT);
  const player = Float32Array.from(playerFeatures(witness));
  for (let row = 0; row < assets.length; row++) {
    const asset = assets[row];
    const at = row * FEATURE_COUNT;
    const reading = witness.survey.readingOf(asset);
    writeHistory(rows, at + COLUMNS.history, witness, asset);
    if (witness.atlas.sites.of(asset).length > 0) {
      writeSites(rows, at + COLUMNS.sites, witness, asset, reading);
      writeNear(rows, at + COLUMNS.near, witness, asset, reading);
      writeWays(rows, at + COLUMNS.ways, reading);
      writeRegion(rows, at + COLUMNS.region, witness.region.rangeOf(asset));
    }
    writeSteps(rows, at + COLUMNS.steps, witness, asset);
    rows.set(player, at + COLUMNS.player);
  }
  return rows;
}

function writeHistory(rows: Float32Array, at: number, witness: Witness, asset: Asset): void {
  const { atlas, paces } = witness;
  const history = witness.historyOf(asset);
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
  { atlas }: Witness,
  asset: Asset,
  reading: Readonly<Reading>,
): void {
  rows[at] = scaled(atlas.sites.of(asset).length);
  rows[at + 1] = Number(atlas.sites.isDescribed(asset));
  rows[at + 2] = scaled(4 * reading.sightings);
  rows[at + 3] = atlas.reliabilityOfKind(asset);
  rows[at + 4] = atlas.reliabilityOf(asset);
  rows[at + 5] = scaled(4 * (atlas.tallies.get(asset)?.arrivals ?? 0));
  rows[at + 6] = atlas.surpriseOf(asset);
}

function writeNear(
  rows: Float32Array,
  at: number,
  witness: Witness,
  asset: Asset,
  reading: Readonly<Reading>,
): void {
  rows[at] = closeness(3 * reading.gap);
  rows[at + 1] = scaled(10 * reading.density);
  rows[at + 2] = scaled(4 * reading.inView);
  rows[at + 3] = reading.farthestInView;
  rows[at + 4] = Math.max(0, 1 - reading.nearest);
  rows[at + 5] = witness.overdue(asset);
  rows[at + 6] = Math.max(0, 1 - reading.fromGoal / 3.2);
  rows[at + 7] = scaled(4 * reading.goalDensity);
  rows[at + 8] = scaled(4 * reading.sitesOnRoute);
}

function writeWays(rows: Float32Array, at: number, reading: Readonly<Reading>): void {
  if (reading.soonest === Infinity) return;
  for (let way = 0; way < WAYS.length; way++) {
    rows[at + 3 * way] = closeness(reading.arrival[way] / 2);
    rows[at + 3 * way + 1] = closeness(reading.sureArrival[way] / 2);
    rows[at + 3 * way + 2] = reading.sighted(way);
  }
}

function writeRegion(rows: Float32Array, at: number, range: Readonly<Range>): void {
  rows[at] = scaled(range.patches);
  rows[at + 1] = scaled(4 * range.haunting);
  rows[at + 2] = range.atLastHaunt;
  [range.player, range.goal, range.home].forEach(({ nearest, near, far }, index) => {
    rows[at + 3 + 3 * index] = closeness(nearest / 6);
    rows[at + 4 + 3 * index] = scaled(10 * near);
    rows[at + 5 + 3 * index] = scaled(4 * far);
  });
}

function writeSteps(rows: Float32Array, at: number, witness: Witness, asset: Asset): void {
  const { steps } = witness.atlas;
  const { current, next } = steps;
  rows[at] = Number(steps.requested.has(asset));
  if (!current) return;
  const elapsed = steps.elapsed(witness.paces);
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

function playerFeatures(witness: Witness): number[] {
  const { atlas, context, haunts, journey, motion, paces, region } = witness;
  const home = haunts.home(paces);
  return [
    Number(motion.place !== undefined),
    Number(motion.knowsView),
    Number(context.quests.length > 0),
    Math.min(context.quests.length, 4) / 4,
    closeness(witness.routeLength / 2),
    Math.hypot(...motion.heading),
    closeness(4 * motion.stillFor(witness.now)),
    journey.alignment,
    journey.obedience,
    journey.arrivedAt === undefined ? 0 : 0.25 + scaled(paces - journey.arrivedAt),
    journey.usualStay / 2,
    scaled(atlas.steps.elapsed(paces)),
    scaled(4 * Math.min(atlas.steps.current?.runs ?? 0, 8)),
    scaled(Math.min(Math.max(motion.paceMs / 1000, 2), 20)),
    Math.min((motion.interval.value ?? 0) / motion.paceMs, 1),
    witness.holding,
    witness.repeating,
    witness.returning,
    witness.usualAbsence / 4,
    haunts.homing,
    scaled(4 * weightOf(home, paces)),
    home ? scaled(paces - home.visitedAt) : 0,
    closeness(region.playerFromHome / 6),
    closeness(region.goalFromHome / 3),
    scaled(Math.min(paces, 600)),
    Number(atlas.doors.length > 0 && atlas.seams <= 0),
  ];
}
