import { Random } from "../../util/random.js";
import grid from "./grid.json" with { type: "json" };

/** The world of Hu et al., "A Future-Oriented Cache Management for Mobile Games", rebuilt. */
export const GRID = grid;

/** Whether a mover always takes its usual way, or sometimes a detour. */
export type Movement = "fixed" | "stochastic";

/** How things move on the grid. */
export interface GridMode {
  /** How the player moves. */
  readonly player: Movement;
  /** How the data move. */
  readonly data: Movement;
}

/** In the order of the paper's Table I. */
export const GRID_MODES: readonly GridMode[] = [
  { player: "fixed", data: "fixed" },
  { player: "fixed", data: "stochastic" },
  { player: "stochastic", data: "fixed" },
  { player: "stochastic", data: "stochastic" },
];

/** One step of an episode, as far as a policy may see it. */
export interface Moment {
  /** The steps since the episode began. */
  readonly step: number;
  /** Where the player is. */
  readonly cell: readonly [x: number, y: number];
  /** An index into `GRID.destinations`. */
  readonly destination: number;
  /** The data that have just come into view, in order of id. */
  readonly requests: readonly number[];
}

type Itinerary = typeof GRID.player;

class Mover {
  x: number;
  y: number;
  destination: number;
  readonly #itinerary: Itinerary;
  readonly #detourChance: number;

  constructor(itinerary: Itinerary, movement: Movement) {
    [this.x, this.y] = itinerary.start;
    this.destination = itinerary.first;
    this.#itinerary = itinerary;
    this.#detourChance = movement === "stochastic" ? GRID.detourProbability : 0;
  }

  move(random: Random): void {
    const [x, y] = GRID.destinations[this.destination];
    if (this.x !== x) this.x += Math.sign(x - this.x);
    else this.y += Math.sign(y - this.y);
    if (this.x !== x || this.y !== y) return;
    const { usual, detour } = this.#itinerary;
    this.destination = (random.chance(this.#detourChance) ? detour : usual)[this.destination];
  }
}

/** What happens in an episode. No choice of the cache changes it. */
export function playEpisode(mode: GridMode, seed: number): Moment[] {
  const random = new Random(seed);
  const player = new Mover(GRID.player, mode.player);
  const data = GRID.data.map((itinerary) => new Mover(itinerary, mode.data));
  const inView = data.map(() => false);
  const moments: Moment[] = [];
  for (let step = 0; step <= GRID.steps; step++) {
    if (step > 0) player.move(random);
    const requests: number[] = [];
    data.forEach((datum, id) => {
      if (step > 0) datum.move(random);
      const near = Math.abs(datum.x - player.x) + Math.abs(datum.y - player.y) <= GRID.view;
      if (near && !inView[id]) requests.push(id);
      inView[id] = near;
    });
    moments.push({ step, cell: [player.x, player.y], destination: player.destination, requests });
  }
  return moments;
}
