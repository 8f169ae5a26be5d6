import type { Asset } from "../core/asset.js";
import { distance, type Context, type Travel } from "../core/context.js";
import type { Atlas } from "./atlas/atlas.js";

/** Sites this far from the destination, in view distances, are met at once or soon after. */
const RADIUS = 3;
/** Announced travel cannot wait until the game's own view distance has been estimated. */
const USUAL_VIEW = 100;
/** The player may land a little off the announced spot. */
const IN_VIEW = 1.05;
/** Travel that has not happened this long after its time has been called off without a word. */
const OVERDUE_MS = 30_000;
/** What is left of a chance that was forecast for here, once the player has gone. */
const LEFT_BEHIND = 0.2;

/** What announced travel will bring. Both `route` and the policy model are corrected by it. */
export class TravelForecast {
  /** The assets near the destination, each with the view distances to its nearest site there. */
  readonly gaps = new Map<Asset, number>();
  readonly #atlas: Atlas;
  #travel: Travel | undefined;
  #zone: string | undefined;
  #arrivesAt = 0;

  constructor(atlas: Atlas) {
    this.#atlas = atlas;
  }

  /** True if the travel is new, or has ended. */
  update({ travel, zone }: Context, now: number): boolean {
    const before = this.#travel;
    if (travel === before) return false;
    this.#travel = travel;
    this.#zone = travel?.zone ?? zone;
    this.#arrivesAt = now + (travel?.inMs ?? 0);
    // A game may count down to the same travel in every frame.
    return !travel || !before || distance(travel.position, before.position) > 0;
  }

  /** Until the arrival, and Infinity without any. */
  msLeft(now: number): number {
    const isComing = this.#travel && now < this.#arrivesAt + OVERDUE_MS;
    return isComing ? Math.max(0, this.#arrivesAt - now) : Infinity;
  }

  scan(knownView: number | undefined, now: number): void {
    const { gaps } = this;
    const view = knownView || USUAL_VIEW;
    const { sites, seams } = this.#atlas;
    const centre = this.#travel?.position;
    gaps.clear();
    if (!centre || this.msLeft(now) === Infinity) return;
    sites.grid(view).along(this.#zone, seams > 0, [centre, centre], RADIUS * view, (cell) => {
      for (const { asset, position } of cell) {
        const gap = distance(position, centre) / view;
        if (gap < (gaps.get(asset) ?? RADIUS)) gaps.set(asset, gap);
      }
    });
  }

  /** The chance that the asset is requested as the player arrives. */
  chanceOnArrival(asset: Asset): number {
    return (this.gaps.get(asset) ?? Infinity) <= IN_VIEW ? this.#atlas.reliabilityOf(asset) : 0;
  }

  /**
   * Corrects the chance of a request within `horizon` paces. `beforeLeaving` is that chance up to
   * the departure, which is `pacesLeft` away.
   */
  correct(
    asset: Asset,
    chance: number,
    beforeLeaving: number,
    { horizon, pacesLeft }: { horizon: number; pacesLeft: number },
  ): number {
    if (horizon < pacesLeft) return chance;
    const here = beforeLeaving + LEFT_BEHIND * (chance - beforeLeaving);
    const walk = (this.gaps.get(asset) ?? Infinity) - 1;
    const later = horizon - pacesLeft > 2 * walk ? 0.6 / (1 + 2 * Math.max(walk, 0)) : 0;
    return 1 - (1 - here) * (1 - (this.chanceOnArrival(asset) || later));
  }
}
