import type { Asset } from "../../core/asset.js";
import { checkAmount, checkObject, optional } from "../../core/checks.js";
import type { Evictor, Policy, TierView } from "../../core/policy.js";
import { checkPolicy, wrap } from "../wrapper.js";
import { Contest } from "./contest.js";

export interface FairShareOptions {
  /** The least that one more asset must add to a group's utility. Higher stops a group sooner. */
  threshold?: number;
}

/**
 * Keeps one asset `group`, such as a crowd's cosmetics, from pushing the others out. Each group is
 * a player with a concave utility, and is no longer admitted once its marginal utility is too low.
 * Its requests are still served: what they load is the first to go.
 *
 * After the game-theoretic web cache described in docs/papers.md.
 *
 * @example
 * ```ts
 * QuestCache.attach(scene, { policy: "learned", fairShare });
 * QuestCache.attach(scene, { policy: fairShare(hybrid(), { threshold: 0.001 }) });
 * ```
 */
export function fairShare(policy: Policy, options: FairShareOptions = {}): Policy {
  const inner = checkPolicy("policy", policy);
  const { threshold } = checkObject("options", options);
  const least = optional("threshold", threshold, checkAmount) ?? 0;
  return wrap(inner, {
    evictor: (tier) => share(inner.evictor(tier), tier, new Contest(tier, least)),
  });
}

function share(inner: Evictor, tier: TierView, contest: Contest): Evictor {
  /** Held only because a copy was alive when they came. Oldest first. */
  const guests = new Set<Asset>();
  return {
    add(asset) {
      if (tier.isPinned(asset) && contest.isStopped(asset)) guests.add(asset);
      else contest.noteAdmission(asset);
      inner.add(asset);
    },
    remove(asset) {
      guests.delete(asset);
      inner.remove(asset);
    },
    hit(asset) {
      if (guests.has(asset) && !contest.isStopped(asset)) {
        guests.delete(asset);
        contest.noteAdmission(asset);
      }
      inner.hit(asset);
    },
    release: (asset) => inner.release(asset),
    miss(asset) {
      contest.noteMiss(asset);
      inner.miss?.(asset);
    },
    victim() {
      for (const guest of guests) if (!tier.isPinned(guest)) return guest;
      return inner.victim();
    },
    admit: (asset, bytesToFree) =>
      (bytesToFree <= 0 || !contest.isStopped(asset)) &&
      (inner.admit?.(asset, bytesToFree) ?? true),
  };
}
