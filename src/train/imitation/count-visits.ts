import type { Random } from "../../util/random.js";
import type { ImitationTable, Leg, Sightings } from "../../policies/imitation/table.js";
import { keysOf, Walk, type Cell, type Place } from "../../forecast/movement/cell-walk.js";
import type { Trace } from "../../trace/events.js";
import { eachEvent } from "../each-event.js";
import { chooseLattice } from "../lattice.js";
import { commonAssets, Tally } from "../tally.js";

export type Move = readonly [from: Place, to: Place];

const MAX_ASSETS = 8192;
const MAX_LEGS = 255;
const MAX_MOVES = 30_000;
/** The visits that it takes to trust each of `keysOf`'s names over the broader one before it. */
const LEAST_VISITS = [1, 4, 12];
const LEAST_CHANCE = 0.02;
const MAX_SIGHTINGS = 128;

/** The visits to one place, and for each asset how many requested it and how early. */
class Visits {
  count = 0;
  readonly assets = new Map<number, { visits: number; order: number }>();

  note(asset: number, order: number): void {
    const seen = this.assets.get(asset) ?? { visits: 0, order: 0 };
    this.assets.set(asset, seen);
    seen.order += (order - seen.order) / ++seen.visits;
  }

  sightings(): Sightings {
    return [...this.assets]
      .filter(([, { visits }]) => visits >= LEAST_CHANCE * this.count)
      .sort((a, b) => b[1].visits - a[1].visits)
      .slice(0, MAX_SIGHTINGS)
      .sort((a, b) => a[1].order - b[1].order)
      .flatMap(([asset, { visits }]) => [asset, Number((visits / this.count).toPrecision(2))]);
  }
}

/** Where each leg begins and leads. */
class Legs {
  readonly #walked = new Tally<string>();
  readonly #found = new Map<
    string,
    { zone: string; starts: Tally<string>; goals: Tally<string> }
  >();

  note([from, to]: Move): void {
    this.#walked.add(to.leg);
    if (from.leg === to.leg && this.#found.has(to.leg)) return;
    const leg = this.#found.get(to.leg) ?? {
      zone: to.zone,
      starts: new Tally(),
      goals: new Tally(),
    };
    this.#found.set(to.leg, leg);
    leg.starts.add(JSON.stringify(to.cell));
    if (to.goal) leg.goals.add(JSON.stringify(to.goal));
  }

  list(): Leg[] {
    const kept = new Set(this.#walked.commonest(MAX_LEGS));
    const usual = (cells: Tally<string>): Cell[] => cells.commonest(1).map((at) => JSON.parse(at));
    return [...this.#found]
      .filter(([name]) => kept.has(name))
      .map(([name, { zone, starts, goals }]) => ({
        name,
        zone,
        start: usual(starts)[0],
        goal: usual(goals).at(0),
      }));
  }
}

/** Reads from the traces what each place requests, and a fair sample of the players' moves. */
export async function countVisits(
  trace: Trace,
  random: Random,
): Promise<{ table: ImitationTable; moves: Move[] }> {
  const lattice = await chooseLattice(trace);
  const assets = await commonAssets(trace, MAX_ASSETS);
  const levels = LEAST_VISITS.map(() => new Map<string, Visits>());
  const legs = new Legs();
  const moves: Move[] = [];
  const requested = new Set<string>();
  let walk = new Walk(lattice);
  let here: Visits[] = [];
  let [moveCount, requests] = [0, 0];

  const enter = (place: Place, clock: number): void => {
    requested.clear();
    here = keysOf(place, clock).map((key, level) => {
      const visits = levels[level].get(key) ?? new Visits();
      levels[level].set(key, visits);
      visits.count++;
      return visits;
    });
  };

  await eachEvent(trace, (event, context) => {
    if (event.type === "session") {
      walk = new Walk(lattice);
      enter(walk.place, 0);
    } else if (event.type === "context") {
      let { place: from, moves: clock } = walk;
      for (const to of walk.follow(context)) {
        legs.note([from, to]);
        const slot = moveCount++ < MAX_MOVES ? moves.length : random.index(moveCount);
        if (slot < MAX_MOVES) moves[slot] = [from, to];
        enter((from = to), ++clock);
      }
    } else if ((event.type === "request" || event.type === "use") && !requested.has(event.id)) {
      const asset = assets.get(event.id);
      if (asset !== undefined) for (const visits of here) visits.note(asset, requested.size);
      requested.add(event.id);
      requests++;
    }
  });

  const sightings = levels.flatMap((places, level) =>
    [...places]
      .filter(([, visits]) => visits.count >= LEAST_VISITS[level])
      .map(([key, visits]) => [key, visits.sightings()] as const)
      // An empty list matters only where it overrules a broader one.
      .filter(([, list]) => level > 0 || list.length > 0),
  );
  const foreseeable = [...levels[0].values()]
    .flatMap((place) => [...place.assets.values()])
    .reduce((sum, { visits }) => sum + (visits > 1 ? visits : 0), 0);
  const table = {
    lattice,
    assets: [...assets.keys()],
    legs: legs.list(),
    sightings: Object.fromEntries(sightings),
    surprise: Number((1 - foreseeable / requests).toFixed(3)),
  };
  return { table, moves };
}
