import type { Asset } from "../../core/asset.js";
import { distance } from "../../core/context.js";
import type { Reliability } from "../atlas/atlas.js";
import type { Reading } from "./survey.js";
import { WAYS } from "./ways.js";
import { faded, HALF_LIVES, type Witness } from "./witness.js";

/** A forecast gives the chance of a request within each of these many paces. */
export const HORIZONS: readonly number[] = [0.4, 1.2, 4, 12, 40, 150];

/** Where each group of a model's inputs starts. docs/training.md lists them one by one. */
export const COLUMNS = { history: 0, sites: 9, near: 17, ways: 26, steps: 44, player: 49 } as const;
export const FEATURE_COUNT = 65;

/** A count or a span, squeezed to about 0–2. Infinity, meaning "never", becomes 2. */
export function scaled(amount: number): number {
  return Math.min(Math.log1p(amount) / 4, 2);
}

/** 1 for here, falling to 0 for infinitely far. */
export function closeness(amount: number): number {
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
  rows[at + 5] = scaled(10 * faded(history.recent, age, HALF_LIVES.recent));
  rows[at + 6] = scaled(4 * faded(history.lasting, age, HALF_LIVES.lasting));
  rows[at + 7] = scaled(history.requests);
  rows[at + 8] = scaled((1000 * everRequested) / (atlas.paces + 50));
}

function writeSites(
  rows: Float32Array,
  at: number,
  { atlas, motion }: Witness,
  asset: Asset,
  reading: Readonly<Reading>,
): void {
  const marks = atlas.sites.of(asset);
  const tally = atlas.tallies.get(asset);
  const kind = share(atlas.kindOf(asset), 0.6);
  rows[at] = scaled(marks.length);
  rows[at + 1] = Number(marks[0].sightings === 0);
  rows[at + 2] = scaled(4 * reading.sightings);
  rows[at + 3] = kind;
  rows[at + 4] = share(tally, kind);
  rows[at + 5] = scaled(4 * (tally?.arrivals ?? 0));
  rows[at + 6] = tally ? tally.surprises / (tally.requests + 1) : 0;
  let nearest = reading.nearest;
  const { place, viewDistance } = motion;
  if (nearest === Infinity && place && viewDistance) {
    // Far away a sample of the sites is good enough, and keeps the cost per asset bounded.
    for (let index = 0; index < marks.length; index += 1 + (marks.length >> 4)) {
      const { zone, position } = marks[index];
      if (atlas.seams <= 0 && zone !== (place.zone ?? zone) && zone !== undefined) continue;
      nearest = Math.min(nearest, distance(position, place.position) / viewDistance);
    }
  }
  rows[at + 7] = closeness(nearest / 8);
}

function writeNear(
  rows: Float32Array,
  at: number,
  witness: Witness,
  asset: Asset,
  reading: Readonly<Reading>,
): void {
  const history = witness.historyOf(asset);
  const awaited = history.copies === 0 && history.requestedAt < history.outOfViewAt - 0.5;
  rows[at] = closeness(3 * reading.gap);
  rows[at + 1] = scaled(10 * reading.density);
  rows[at + 2] = scaled(4 * reading.inView);
  rows[at + 3] = reading.farthestInView;
  rows[at + 4] = Math.max(0, 1 - reading.nearest);
  rows[at + 5] = reading.inView > 0 && awaited ? closeness(witness.paces - history.outOfViewAt) : 0;
  rows[at + 6] = Math.max(0, 1 - reading.fromGoal / 3.2);
  rows[at + 7] = scaled(4 * reading.goalDensity);
  rows[at + 8] = scaled(4 * reading.sitesOnRoute);
}

function writeWays(rows: Float32Array, at: number, reading: Readonly<Reading>): void {
  for (let way = 0; way < WAYS.length; way++) {
    rows[at + 3 * way] = closeness(reading.arrival[way] / 2);
    rows[at + 3 * way + 1] = closeness(reading.sureArrival[way] / 2);
    rows[at + 3 * way + 2] = closeness(Math.min(reading.passing[way], 1e3) ** 6);
  }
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
  const { atlas, context, journey, motion, paces } = witness;
  return [
    Number(motion.place !== undefined),
    Number(motion.knowsView),
    Number(context.quests.length > 0),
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
  ];
}

/** The share of arrivals that met the asset, pulled towards `prior` while they are few. */
function share(record: Reliability | undefined, prior: number): number {
  return ((record?.meetings ?? 0) + 2 * prior) / ((record?.arrivals ?? 0) + 2);
}
