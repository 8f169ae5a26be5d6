import type { Asset } from "../../core/asset.js";

/** What an asset's requests have looked like. Times are slots of play. */
export interface Popularity {
  /** The slot up to which the other fields are faded. */
  slot: number;
  readonly firstSlot: number;
  /** When its demand last surged or collapsed. */
  steadySince: number;
  /** Requests, faded over a few slots and over hundreds. */
  recent: number;
  lasting: number;
}

/** How much of a request is left one slot later. */
const RECENT_FADE = 0.94;
const LASTING_FADE = 0.998;
const SHARE_FADE = 0.97;
/** An asset is taken for short-lived until it has been in steady demand for this many slots. */
const PROBATION_SLOTS = 120;
/** A recent count this many standard deviations from the lasting rate is a burst, or its end. */
const BURST_DEVIATIONS = 2.5;

/** Counts requests by slot, tells steady demand from bursts, and forecasts the share of each. */
export class Demand {
  readonly popularity = new Map<Asset, Popularity>();
  slot = 0;
  /** Faded requests for evergreen assets, and for all. */
  evergreenRequests = 0;
  requests = 0;

  get evergreenShare(): number {
    return this.requests > 0 ? this.evergreenRequests / this.requests : 0;
  }

  nextSlot(): void {
    this.slot++;
    this.evergreenRequests *= SHARE_FADE;
    this.requests *= SHARE_FADE;
  }

  note(asset: Asset, evergreen: boolean): void {
    const popularity = this.#of(asset);
    if (!this.#isSteady(asset)) popularity.steadySince = this.slot;
    popularity.recent++;
    popularity.lasting++;
    this.popularity.set(asset, popularity);
    this.requests++;
    if (evergreen) this.evergreenRequests++;
  }

  /** Requests a slot, over all of play. */
  lastingRate(asset: Asset): number {
    return this.#of(asset).lasting / weightOf(this.slot + 1, LASTING_FADE);
  }

  /** How many slots stand behind the asset's recent rate. It is the bandit's count of trials. */
  trials(asset: Asset): number {
    return weightOf(this.slot - this.#of(asset).firstSlot + 1, RECENT_FADE);
  }

  /** Requests a slot, of late. */
  recentRate(asset: Asset): number {
    return this.#of(asset).recent / this.trials(asset);
  }

  /** Whether the asset has been around, and is in as much demand as ever, give or take chance. */
  looksEvergreen(asset: Asset): boolean {
    return this.slot - this.#of(asset).steadySince >= PROBATION_SLOTS && this.#isSteady(asset);
  }

  #isSteady(asset: Asset): boolean {
    const { recent } = this.#of(asset);
    const expected = this.lastingRate(asset) * this.trials(asset);
    // On a square-root scale, a faded count of random arrivals varies by 0.35 at any rate.
    return Math.abs(Math.sqrt(recent) - Math.sqrt(expected)) < 0.35 * BURST_DEVIATIONS;
  }

  #of(asset: Asset): Popularity {
    const { slot } = this;
    const popularity = this.popularity.get(asset);
    if (!popularity) return { slot, firstSlot: slot, steadySince: slot, recent: 0, lasting: 0 };
    if (popularity.slot < slot) {
      popularity.recent *= RECENT_FADE ** (slot - popularity.slot);
      popularity.lasting *= LASTING_FADE ** (slot - popularity.slot);
      popularity.slot = slot;
    }
    return popularity;
  }
}

/** What one request in each of the last `slots` slots adds up to. */
function weightOf(slots: number, fade: number): number {
  return (1 - fade ** slots) / (1 - fade);
}
