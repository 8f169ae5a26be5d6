import { checkAmount, checkList, checkName, checkObject, optional } from "../../util/checks.js";
import { invalid } from "../../util/errors.js";
import { checkLattice, type Cell, type Lattice } from "../../forecast/movement/cell-walk.js";

/** A quest step in a zone, with the cells where it mostly begins and where it mostly leads. */
export interface Leg {
  readonly name: string;
  readonly zone: string;
  readonly start: Cell;
  readonly goal: Cell | undefined;
}

/** In turn an asset's number and the chance that a visit requests it, in their usual order. */
export type Sightings = readonly number[];

/** What `imitation` knows of a game beside its network. */
export interface ImitationTable {
  readonly lattice: Lattice;
  readonly assets: readonly string[];
  readonly legs: readonly Leg[];
  /** What each place requests, by the names of `keysOf`: the paper's hidden-to-visible transition. */
  readonly sightings: Readonly<Record<string, Sightings | undefined>>;
  /** The share of requests that no other visit to the same cell made. */
  readonly surprise: number;
}

export function checkTable(record: Record<string, unknown>): ImitationTable {
  const assets = checkList("assets", record.assets, checkName);
  const sightings = Object.entries(checkObject("sightings", record.sightings)).map(
    ([key, list]) => {
      const field = `sightings["${key}"]`;
      const numbers = checkList(field, list, checkAmount);
      const fits = (value: number, at: number): boolean => (at % 2 ? value <= 1 : value in assets);
      if (numbers.length % 2 === 0 && numbers.every(fits)) return [key, numbers] as const;
      throw invalid(field, "pairs of an index into assets and a chance", list);
    },
  );
  return {
    lattice: checkLattice("lattice", record.lattice),
    assets,
    legs: checkList("legs", record.legs, checkLeg),
    sightings: Object.fromEntries(sightings),
    surprise: Math.min(1, checkAmount("surprise", record.surprise)),
  };
}

function checkLeg(field: string, value: unknown): Leg {
  const { name, zone, start, goal } = checkObject(field, value);
  if (typeof name !== "string" || typeof zone !== "string") {
    throw invalid(field, "a leg with a name and a zone", value);
  }
  return {
    name,
    zone,
    start: checkCell(`${field}.start`, start),
    goal: optional(`${field}.goal`, goal, checkCell),
  };
}

function checkCell(field: string, value: unknown): Cell {
  if (Array.isArray(value) && value.length === 2 && value.every(Number.isFinite)) {
    return [value[0], value[1]];
  }
  throw invalid(field, "two numbers", value);
}
