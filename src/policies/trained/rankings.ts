import type { Asset } from "../../core/asset.js";
import type { Evictor, TierView } from "../../core/policy.js";
import { RankedEvictor } from "../ranked-evictor.js";

/** Both tiers' evictors, for ranks that all change at once. With equal ranks they are LRU. */
export class Rankings {
  readonly #rank: (asset: Asset, tier: TierView) => number;
  readonly #evictors = new Map<TierView, RankedEvictor>();

  constructor(rank: (asset: Asset, tier: TierView) => number) {
    this.#rank = rank;
  }

  evictor(tier: TierView): Evictor {
    const rank = (asset: Asset): number => this.#rank(asset, tier);
    const evictor = new RankedEvictor(tier, { selective: true, rank });
    this.#evictors.set(tier, evictor);
    return evictor;
  }

  rerank(): void {
    for (const [tier, evictor] of this.#evictors) {
      for (const asset of tier.assets()) evictor.rerank(asset);
    }
  }
}
