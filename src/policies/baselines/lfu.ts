import type { Policy } from "../../core/policy.js";
import { RankedEvictor } from "../../core/evictors/ranked-evictor.js";

/** Evicts the asset with the fewest requests since it came in. */
export function lfu(): Policy {
  return {
    name: "lfu",
    evictor: (tier) => new RankedEvictor(tier, { rank: (_asset, uses) => uses }),
  };
}
