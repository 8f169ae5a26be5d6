import type { Site } from "../../core/asset.js";
import { gapBetween } from "../atlas/atlas.js";
import { faded } from "../asset-history.js";

/** A place where quests move on: a giver, a camp, a town. */
export interface Hub extends Site {
  visits: number;
  visitedAt: number;
}

const MAX_HUBS = 10;
/** Places this close together, in view distances, are one hub. */
const RADIUS = 1.2;
const HALF_LIFE = 120;

/** Finds the places that the player keeps coming back to, without being told what a town is. */
export class Hubs {
  /** The latest comes last. */
  readonly all: Hub[] = [];
  /** The running share of quest steps that ended at a hub known from before. */
  homing = 0.3;

  /** The player is here as a quest step ends. */
  note(place: Site, view: number, paces: number): void {
    const known = this.at(place, view);
    if (known && known === this.all.at(-1)) return;
    this.homing += (Number(known !== undefined) - this.homing) / 8;
    if (known) this.all.splice(this.all.indexOf(known), 1);
    if (this.all.length >= MAX_HUBS) {
      const weights = this.all.map((hub) => weightOf(hub, paces));
      this.all.splice(weights.indexOf(Math.min(...weights)), 1);
    }
    this.all.push({ ...place, visits: weightOf(known, paces) + 1, visitedAt: paces });
  }

  at(place: Site, view: number): Hub | undefined {
    return this.all.findLast((hub) => gapBetween(hub, place) < RADIUS * view);
  }

  /** The hub with the most visits of late. */
  home(paces: number): Hub | undefined {
    const weights = this.all.map((hub) => weightOf(hub, paces));
    return this.all[weights.indexOf(Math.max(...weights))];
  }
}

/** Its visits, of which old ones count for less. */
export function weightOf(hub: Hub | undefined, paces: number): number {
  return hub ? faded(hub.visits, paces - hub.visitedAt, HALF_LIFE) : 0;
}
