import { checkList, checkObject, checkPositive } from "../../util/checks.js";
import type { Context, Point } from "../../core/context.js";
import { invalid } from "../../util/errors.js";

/** How a world is cut into square cells: their size, and the two axes that span the ground. */
export interface Lattice {
  readonly cellSize: number;
  readonly axes: readonly number[];
}

export type Cell = readonly [x: number, y: number];

/** The state of the player, as the paper's hidden process has it. */
export interface Place {
  readonly zone: string;
  /** The zone and the tracked quest step. */
  readonly leg: string;
  readonly cell: Cell;
  /** The cell of the step's last waypoint. */
  readonly goal: Cell | undefined;
  /** The move that led here. */
  readonly move: number;
}

/** Moves 0 to 8 go to a neighbouring cell or stay. A jump goes anywhere. */
export const STAY = 4;
export const JUMP = 9;
export const MOVES = 10;
/** Positions further apart than this many cells were not walked between. */
const LONGEST_STRIDE = 6;

export function cellAfter([x, y]: Cell, move: number): Cell {
  return [x + Math.floor(move / 3) - 1, y + (move % 3) - 1];
}

/** Follows the player from cell to cell and from one quest step to the next. */
export class Walk {
  place: Place = { zone: "", leg: "", cell: [0, 0], goal: undefined, move: JUMP };
  /** How many moves the session has had. It is the only clock that the models read. */
  moves = 0;
  readonly #lattice: Lattice;

  constructor(lattice: Lattice) {
    this.#lattice = lattice;
  }

  /** The places passed since the last context, the present one last. */
  follow({ zone = "", position, quests }: Context): Place[] {
    const quest = quests.at(0);
    const leg = quest || zone ? `${zone}|${quest?.id ?? ""}|${quest?.step ?? ""}` : "";
    const from = this.place.cell;
    const to = position ? this.#cellOf(position) : from;
    const cells = Math.max(Math.abs(to[0] - from[0]), Math.abs(to[1] - from[1]));
    if (cells === 0 && leg === this.place.leg) return [];
    const passed: Place[] = [];
    const jumped = cells > LONGEST_STRIDE || this.moves === 0;
    const strides = jumped ? 1 : Math.max(1, cells);
    for (let stride = 1; stride <= strides; stride++) {
      const along = (axis: number): number =>
        Math.round(from[axis] + ((to[axis] - from[axis]) * stride) / strides);
      const cell: Cell = [along(0), along(1)];
      const [x, y] = this.place.cell;
      const move = jumped ? JUMP : (cell[0] - x + 1) * 3 + (cell[1] - y + 1);
      const waypoint = quest?.waypoints.at(-1);
      this.place =
        stride < strides
          ? { ...this.place, cell, move }
          : { zone, leg, cell, goal: waypoint && this.#cellOf(waypoint), move };
      passed.push(this.place);
    }
    this.moves += strides;
    return passed;
  }

  #cellOf(point: Point): Cell {
    const { cellSize, axes } = this.#lattice;
    return [Math.floor(point[axes[0]] / cellSize), Math.floor(point[axes[1]] / cellSize)];
  }
}

/** Names for a place: its cell, that cell on this leg, and that again at this move of a session. */
export function keysOf({ zone, leg, cell }: Place, moves: number): [string, string, string] {
  const at = `${cell[0]},${cell[1]}`;
  return [`${at}@${zone}`, `${at}/${leg}`, `${moves}:${at}/${leg}`];
}

export function checkLattice(field: string, value: unknown): Lattice {
  const record = checkObject(field, value);
  const axes = checkList(`${field}.axes`, record.axes, (_, axis) => Number(axis));
  if (axes.length !== 2 || !axes.every((axis) => [0, 1, 2].includes(axis))) {
    throw invalid(`${field}.axes`, "two of 0, 1 and 2", record.axes);
  }
  return { cellSize: checkPositive(`${field}.cellSize`, record.cellSize), axes };
}
