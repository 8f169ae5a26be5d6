import type { Model } from "../../core/ports.js";
import { outputOf, type Format } from "../../forecast/model-folder/folder.js";
import {
  cellAfter,
  JUMP,
  keysOf,
  MOVES,
  STAY,
  Walk,
  type Place,
} from "../../forecast/movement/cell-walk.js";
import { CHOICES, PlaceEncoder } from "./features.js";
import { checkTable, type ImitationTable, type Sightings } from "./table.js";

export interface Stop {
  readonly place: Place;
  /** Where the player may go next, the likeliest first. Unknown until the network is asked. */
  exits?: readonly Branch[];
  /** Sightings that were looked up already, by move of the session. */
  readonly sightings: Map<number, Sightings>;
}

export interface Branch {
  readonly stop: Stop;
  chance: number;
}

const LEAST_CHANCE = 0.02;
const MAX_STOPS = 20_000;

/** Remembers the network's answers, so that rolling forward asks only about new ground. */
export class TransitionGraph {
  readonly table: ImitationTable;
  readonly #encoder: PlaceEncoder;
  readonly #stops = new Map<string, Stop>();
  /** Later in a session than this, the table no longer tells one move from another. */
  readonly #lastTimedMove: number;

  constructor(table: ImitationTable) {
    this.table = table;
    this.#encoder = new PlaceEncoder(table.legs);
    this.#lastTimedMove = Object.keys(table.sightings).reduce(
      (last, key) => Math.max(last, Number(/^(\d+):/.exec(key)?.[1] ?? 0)),
      0,
    );
  }

  stopAt(place: Place): Stop {
    const key = `${place.cell.join()} ${place.goal?.join()} ${place.move} ${place.leg}`;
    let stop = this.#stops.get(key);
    if (!stop) {
      if (this.#stops.size >= MAX_STOPS) this.#stops.clear();
      this.#stops.set(key, (stop = { place, sightings: new Map() }));
    }
    return stop;
  }

  /** What a visit requests, from the narrowest description of it that the traces had often enough. */
  sightingsAt(stop: Stop, moves: number): Sightings {
    const clock = Math.min(moves, this.#lastTimedMove + 1);
    let found = stop.sightings.get(clock);
    if (!found) {
      const [cell, leg, timed] = keysOf(stop.place, clock).map((key) => this.table.sightings[key]);
      stop.sightings.set(clock, (found = timed ?? leg ?? cell ?? []));
    }
    return found;
  }

  /** Asks the network for the exits of these stops. */
  async explore(stops: readonly Stop[], model: Model): Promise<void> {
    const { legCount, width } = this.#encoder;
    const data = this.#encoder.encode(stops.map(({ place }) => place));
    const outputs = await model.run({ places: { data, dims: [stops.length, width] } });
    const moves = outputOf(outputs, "moves", stops.length * CHOICES);
    const legs = outputOf(outputs, "legs", stops.length * legCount);
    stops.forEach((stop, row) => {
      stop.exits = this.#exitsOf(
        stop.place,
        moves.subarray(row * CHOICES, (row + 1) * CHOICES),
        legs.subarray(row * legCount, (row + 1) * legCount),
      );
    });
  }

  /** A jump within a leg, or any move onto an unknown one, ends the path: it could go anywhere. */
  #exitsOf(from: Place, moves: Float32Array, legs: Float32Array): Branch[] {
    const exits: Branch[] = [];
    for (let move = 0; move < MOVES; move++) {
      if (move !== STAY && move !== JUMP && moves[move] >= LEAST_CHANCE) {
        const stop = this.stopAt({ ...from, cell: cellAfter(from.cell, move), move });
        exits.push({ stop, chance: moves[move] });
      }
      this.table.legs.forEach(({ name, zone, start, goal }, number) => {
        const chance = moves[MOVES + move] * legs[number];
        if (chance < LEAST_CHANCE) return;
        const cell = move === JUMP ? start : cellAfter(from.cell, move);
        exits.push({ stop: this.stopAt({ zone, leg: name, cell, goal, move }), chance });
      });
    }
    return exits.sort((a, b) => b.chance - a.chance);
  }
}

export const IMITATION: Format<TransitionGraph> = {
  method: "imitation",
  read: (record) => new TransitionGraph(checkTable(record)),
  probe: ({ table: graph, model }) =>
    graph.explore([graph.stopAt(new Walk(graph.table.lattice).place)], model),
};
