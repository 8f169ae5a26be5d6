import { AssetMap } from "../../core/asset-map.js";
import type { Asset } from "../../core/asset.js";
import type { TierView } from "../../core/policy.js";
import type { Witness } from "./witness.js";

const MAX_SURVEYED = 400;
/** Held assets that are far from the player change slowly, so large tiers take turns. */
const PER_TURN = { gpu: 160, disk: 48 };
/** Requests alone prompt a forecast once they number this share of the last batch. */
const CHANGED_SHARE = 1 / 16;

/** Picks the assets to forecast. A batch is bounded however large the world or the tiers are. */
export class Candidates {
  readonly #pickedIn = new AssetMap<number>();
  readonly #cursors = new Map<TierView, number>();
  #batch = 0;
  #assets: Asset[] = [];
  #lastSize = 0;
  #promising: readonly Asset[] = [];

  /** Puts the asset in the next batch. True once enough has changed to be worth one. */
  touch(asset: Asset): boolean {
    this.#pick(asset);
    return this.#assets.length > this.#lastSize * CHANGED_SHARE;
  }

  gather({ atlas, survey }: Witness, tiers: readonly TierView[]): readonly Asset[] {
    const { found } = survey;
    if (found.length > MAX_SURVEYED) {
      const soonest = (asset: Asset): number => {
        const reading = survey.readingOf(asset);
        return reading.inView > 0 ? 0 : Math.min(reading.soonest, 1e3);
      };
      found.sort((a, b) => soonest(a) - soonest(b));
    }
    // What was near a moment ago must not keep its high value after a jump.
    const promising = found.slice(0, MAX_SURVEYED);
    for (const asset of promising) this.#pick(asset);
    for (const asset of this.#promising) {
      if (tiers.some((tier) => tier.name === "gpu" && tier.has(asset))) this.#pick(asset);
    }
    this.#promising = promising;
    for (const step of [atlas.steps.current, atlas.steps.next]) {
      for (const asset of step?.assets.keys() ?? []) this.#pick(asset);
    }
    for (const tier of tiers) {
      const held = tier.assets();
      const first = this.#cursors.get(tier) ?? 0;
      const count = Math.min(held.length, PER_TURN[tier.name]);
      for (let turn = 0; turn < count; turn++) this.#pick(held[(first + turn) % held.length]);
      this.#cursors.set(tier, (first + count) % (held.length || 1));
    }
    const assets = this.#assets;
    this.#assets = [];
    this.#batch++;
    this.#lastSize = assets.length;
    return assets;
  }

  #pick(asset: Asset): void {
    if (this.#pickedIn.get(asset) === this.#batch) return;
    this.#pickedIn.set(asset, this.#batch);
    this.#assets.push(asset);
  }
}
