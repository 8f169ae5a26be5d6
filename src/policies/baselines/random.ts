import type { Policy } from "../../core/policy/policy.js";
import { Random } from "../../util/random.js";

/** Evicts any unpinned asset with equal chance. */
export function random(seed = 1): Policy {
  const dice = new Random(seed);
  return {
    name: "random",
    evictor: (tier) => ({
      add() {},
      remove() {},
      hit() {},
      release() {},
      victim() {
        const first = dice.pick(tier.assets());
        if (!first || !tier.isPinned(first)) return first;
        return dice.pick(tier.assets().filter((asset) => !tier.isPinned(asset)));
      },
    }),
  };
}
