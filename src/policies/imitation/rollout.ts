import type { Trained } from "../../forecast/model-folder/folder.js";
import type { Place } from "../../forecast/movement/cell-walk.js";
import type { Branch, TransitionGraph } from "./transition-graph.js";
import type { Sightings } from "./table.js";

/** The predicted requests, by asset number. */
export interface Prediction {
  /** `DISCOUNT` to the power of the moves until the next request, averaged over the paths. */
  readonly nearness: Float64Array;
  /** The same, not counting the place where the player is now. */
  readonly nearnessLater: Float64Array;
  /** What is likely to be requested within the next few moves, the soonest first. */
  readonly imminent: readonly number[];
}

const DEPTH = 64;
const BEAM = 5;
const LEAST_BRANCH = 0.03;
/** Any discount keeps Belady's order on a certain path. This one weighs sooner against surer. */
const DISCOUNT = 0.93;
/** Keeps the requests of one visit in their order, all of them ahead of the next visit's. */
const ORDER_DISCOUNT = 0.99999;
const PREFETCH = { moves: 4, chance: 0.5 };

/** Rolls the model of the player forward, and turns the likeliest paths into requests. */
export async function rollOut(
  { table: graph, model }: Trained<TransitionGraph>,
  place: Place,
  moves: number,
): Promise<Prediction> {
  const count = graph.table.assets.length;
  const nearnessLater = new Float64Array(count);
  const unseen = new Float64Array(count).fill(1);
  const imminent = new Set<number>();
  const start = graph.stopAt(place);
  let beam: Branch[] = [{ stop: start, chance: 1 }];
  for (let depth = 1; depth <= DEPTH && beam.length > 0; depth++) {
    if (beam.some(({ stop }) => !stop.exits)) {
      const unknown = beam.flatMap(({ stop }) => (stop.exits ? [] : stop));
      await graph.explore(unknown, model);
    }
    beam = advance(beam);
    for (const { stop, chance } of beam) {
      const sightings = graph.sightingsAt(stop, moves + depth);
      let weight = DISCOUNT ** depth;
      for (let at = 0; at < sightings.length; at += 2) {
        const asset = sightings[at];
        const first = unseen[asset] * chance * sightings[at + 1];
        nearnessLater[asset] += first * (weight *= ORDER_DISCOUNT);
        unseen[asset] -= first;
        if (depth <= PREFETCH.moves && 1 - unseen[asset] >= PREFETCH.chance) imminent.add(asset);
      }
    }
  }
  const nearness = withVisit(nearnessLater, graph.sightingsAt(start, moves));
  return { nearness, nearnessLater, imminent: [...imminent] };
}

/** The likeliest places one move on. They share out the chance of those that are dropped. */
function advance(beam: readonly Branch[]): Branch[] {
  const next: Branch[] = [];
  let total = 0;
  for (const branch of beam) {
    for (const exit of branch.stop.exits ?? []) {
      const chance = branch.chance * exit.chance;
      const twin = next.find(({ stop }) => stop === exit.stop);
      if (twin) twin.chance += chance;
      else next.push({ stop: exit.stop, chance });
      total += chance;
    }
  }
  if (next.length > 1) next.sort((a, b) => b.chance - a.chance);
  const kept = next.filter(({ chance }, rank) => rank < BEAM && chance >= LEAST_BRANCH * total);
  const keptChance = kept.reduce((sum, { chance }) => sum + chance, 0);
  for (const branch of kept) branch.chance *= total / keptChance;
  return kept;
}

function withVisit(later: Float64Array, sightings: Sightings): Float64Array {
  const nearness = later.slice();
  for (let at = 0; at < sightings.length; at += 2) {
    const asset = sightings[at];
    nearness[asset] += sightings[at + 1] * (ORDER_DISCOUNT ** (at / 2) - later[asset]);
  }
  return nearness;
}
