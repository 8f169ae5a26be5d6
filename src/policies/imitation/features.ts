import { MOVES, type Place } from "../../forecast/movement/cell-walk.js";
import type { Leg } from "./table.js";

/** Coordinates repeat after this many cells. The leg tells such cells apart. */
const PERIOD = 32;
/** The goal's offset is told exactly up to this many cells, and as a direction beyond. */
const NEAR = 3;

const AT = { x: 0, y: PERIOD, goalX: 2 * PERIOD, goalY: 2 * PERIOD + 2 * NEAR + 1 };
const DIRECTION_AT = AT.goalY + 2 * NEAR + 1;
const MOVE_AT = DIRECTION_AT + 2;
const LEG_AT = MOVE_AT + MOVES;

/** The network has two answers: a move, on this leg or onto another, and then which other. */
export const CHOICES = 2 * MOVES;

/** Turns places into the network's input. The legs that it does not know share the last number. */
export class PlaceEncoder {
  readonly legCount: number;
  readonly width: number;
  readonly #legs: ReadonlyMap<string, number>;

  constructor(legs: readonly Leg[]) {
    this.#legs = new Map(legs.map(({ name }, number) => [name, number]));
    this.legCount = legs.length + 1;
    this.width = LEG_AT + this.legCount;
  }

  legOf(place: Place): number {
    return this.#legs.get(place.leg) ?? this.legCount - 1;
  }

  encode(places: readonly Place[]): Float32Array {
    const rows = new Float32Array(places.length * this.width);
    places.forEach((place, index) => {
      const row = rows.subarray(index * this.width);
      const { cell, goal, move } = place;
      row[AT.x + (cell[0] & (PERIOD - 1))] = 1;
      row[AT.y + (cell[1] & (PERIOD - 1))] = 1;
      row[MOVE_AT + move] = 1;
      row[LEG_AT + this.legOf(place)] = 1;
      if (!goal) return;
      const offset = [goal[0] - cell[0], goal[1] - cell[1]];
      const length = Math.hypot(...offset) || 1;
      [AT.goalX, AT.goalY].forEach((at, axis) => {
        row[at + NEAR + Math.min(Math.max(offset[axis], -NEAR), NEAR)] = 1;
        row[DIRECTION_AT + axis] = offset[axis] / length;
      });
    });
    return rows;
  }
}
