import type { Site } from "../../core/asset.js";
import { distance, type Point } from "../../core/context.js";
import type { Atlas } from "./atlas.js";

/** Measures the walk from one place to any other, through the doors that the atlas knows. */
export class WalkDistances {
  readonly #from: Site;
  readonly #seamless: boolean;
  /** Where each zone is entered, and the walk until then. */
  readonly #entrances = new Map<string | undefined, { position: Point; walked: number }>();

  constructor(atlas: Atlas, from: Site) {
    this.#from = from;
    this.#seamless = atlas.seams > 0 || from.zone === undefined;
    if (this.#seamless) return;
    this.#entrances.set(from.zone, { position: from.position, walked: 0 });
    for (const [zone, { position, walked }] of this.#entrances) {
      for (const { from: exit, to } of atlas.doors) {
        if (exit.zone !== zone || this.#entrances.has(to.zone)) continue;
        const further = walked + distance(position, exit.position);
        this.#entrances.set(to.zone, { position: to.position, walked: further });
      }
    }
  }

  /** Infinity when no path is known. */
  walkTo({ zone, position }: Site): number {
    if (this.#seamless || zone === undefined || zone === this.#from.zone) {
      return distance(this.#from.position, position);
    }
    const entrance = this.#entrances.get(zone);
    return entrance ? entrance.walked + distance(entrance.position, position) : Infinity;
  }
}
