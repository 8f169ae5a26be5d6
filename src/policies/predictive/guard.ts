import type { Asset } from "../../core/asset.js";
import type { Evictor, TierView } from "../../core/policy/policy.js";
import { Tier } from "../../core/tiers/tier.js";
import { RankedEvictor } from "../common/ranked-evictor.js";

/** The lead, in misses of average cost, that changes who decides. */
const HYSTERESIS = 6;
/** A lead is capped, so that a long good run cannot hide a turn for the worse, or the reverse. */
const MAX_LEAD = 40;
/** Measured costs are noisy, so one miss must not be able to change who decides. */
const MAX_WEIGHT = 4;
/**
 * A prefetch that was never requested costs this many misses, by how long it kept requests waiting.
 * That is at most half of one, because a prefetch that is cheap to repeat gives way to a request.
 * Even with nobody waiting it speaks against the forecast, the more so the surer that was.
 */
const WASTE_CHARGE_IF_CERTAIN = 0.4;
const MOST_WASTE_CHARGE = 0.5;

/**
 * Evicts by value while that beats LRU, and by LRU while it does not. It knows which by running
 * both on shadow tiers that hold no data, and weighs each hit by `costOf`, the waiting that it saves.
 */
export class Guard implements Evictor {
  trusted = true;
  /** The share of recent time in which a request was waiting. */
  load = 0;
  readonly lruShadow: Tier;
  readonly valueShadow: Tier;
  readonly #tier: TierView;
  readonly #costOf: (asset: Asset) => number;
  readonly #byAge: RankedEvictor;
  readonly #byValue: RankedEvictor;
  #shadowByValue: RankedEvictor | undefined;
  /** Loads enter the shadows at the next event, when it is known whether they were kept. */
  readonly #arriving: Asset[] = [];
  /** Loads that the shadows may hold at an estimated size. */
  readonly #measured: Asset[] = [];
  /** Wishes that no request has followed yet, each with the chance that it was given. */
  readonly #unused = new Map<Asset, number>();
  #lead = 0;
  #meanCost = 0;
  #scores = 0;

  constructor(
    tier: TierView,
    valueOf: (asset: Asset, tier: TierView) => number,
    costOf: (asset: Asset) => number,
  ) {
    // A packed model can be drawn without its larger texture levels, so those always go first.
    const byValue = (view: TierView): RankedEvictor =>
      new RankedEvictor(view, {
        selective: true,
        rank: (asset) => (asset.kind === "part" ? -1 : valueOf(asset, view)),
      });
    const byAge = (view: TierView): RankedEvictor =>
      new RankedEvictor(view, { rank: (asset) => (asset.kind === "part" ? -1 : 0) });
    this.#tier = tier;
    this.#costOf = costOf;
    this.#byAge = byAge(tier);
    this.#byValue = byValue(tier);
    this.lruShadow = new Tier(tier.name, tier.budget, byAge);
    this.valueShadow = new Tier(
      tier.name,
      tier.budget,
      (view) => (this.#shadowByValue = byValue(view)),
      (asset) => this.#chargeIfUnused(asset),
    );
  }

  add(asset: Asset): void {
    this.#byAge.add(asset);
    this.#byValue.add(asset);
  }

  remove(asset: Asset): void {
    this.#byAge.remove(asset);
    this.#byValue.remove(asset);
  }

  hit(asset: Asset): void {
    this.release(asset);
  }

  release(asset: Asset): void {
    this.#byAge.release(asset);
    this.#byValue.release(asset);
  }

  victim(): Asset | undefined {
    return (this.trusted ? this.#byValue : this.#byAge).victim();
  }

  admit(asset: Asset, bytesToFree: number): boolean {
    return !this.trusted || this.#byValue.admit(asset, bytesToFree);
  }

  /** The asset's value has changed. */
  rerank(asset: Asset): void {
    this.#byValue.rerank(asset);
    this.#shadowByValue?.rerank(asset);
  }

  /** Gives both shadows an asset that the tier had from an earlier visit. */
  inherit(asset: Asset): void {
    this.#arriving.push(asset);
  }

  /** True if LRU would have missed. */
  noteRequest(asset: Asset): boolean {
    this.catchUp();
    const lruHit = this.lruShadow.has(asset);
    const valueHit = this.valueShadow.has(asset);
    if (lruHit !== valueHit) this.#score(asset, valueHit ? 1 : -1);
    if (!lruHit || !valueHit) this.#arriving.push(asset);
    this.#unused.delete(asset);
    for (const shadow of [this.lruShadow, this.valueShadow]) {
      if (shadow.name === "gpu") shadow.pin(asset);
      shadow.access(asset);
    }
    return !lruHit;
  }

  noteRelease(asset: Asset): void {
    for (const shadow of [this.lruShadow, this.valueShadow]) {
      // Its copies, which add to its size, have changed.
      if (shadow.has(asset)) this.#put(shadow, asset);
      if (shadow.name === "gpu") shadow.unpin(asset);
      else shadow.touch(asset);
    }
  }

  noteLoad(asset: Asset): void {
    this.#measured.push(asset);
  }

  /** The value shadow gets every wish at once, so that it pays for the bad ones. */
  noteWish(asset: Asset, chance: number): void {
    const shadow = this.valueShadow;
    if (!shadow.has(asset) && this.#put(shadow, asset)) this.#unused.set(asset, chance);
  }

  forget(asset: Asset): void {
    this.catchUp();
    this.lruShadow.remove(asset);
    this.valueShadow.remove(asset);
    this.#unused.delete(asset);
  }

  catchUp(): void {
    for (const shadow of [this.lruShadow, this.valueShadow]) {
      if (shadow.budget !== this.#tier.budget) shadow.budget = this.#tier.budget;
      shadow.heapBudget = this.#tier.heap?.budget ?? Infinity;
      for (const asset of this.#measured) if (shadow.has(asset)) this.#put(shadow, asset);
      for (const asset of this.#arriving) if (!shadow.has(asset)) this.#put(shadow, asset);
    }
    this.#arriving.length = this.#measured.length = 0;
  }

  #put(shadow: Tier, asset: Asset): boolean {
    return shadow.put(asset, this.#tier.chargesOf(asset));
  }

  #chargeIfUnused(asset: Asset): void {
    const chance = this.#unused.get(asset);
    if (chance === undefined) return;
    this.#unused.delete(asset);
    const charge = Math.max(this.load / (1 - this.load), WASTE_CHARGE_IF_CERTAIN * chance);
    this.#score(asset, -Math.min(charge, MOST_WASTE_CHARGE));
  }

  #score(asset: Asset, misses: number): void {
    const cost = this.#costOf(asset);
    this.#meanCost += (cost - this.#meanCost) / Math.min(++this.#scores, 32);
    const lead = this.#lead + misses * Math.min(cost / this.#meanCost, MAX_WEIGHT);
    this.#lead = Math.min(Math.max(lead, -MAX_LEAD), MAX_LEAD);
    if (Math.abs(this.#lead) > HYSTERESIS) this.trusted = this.#lead > 0;
  }
}
