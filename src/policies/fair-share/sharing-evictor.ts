import type { Asset } from "../../core/asset.js";
import type { Evictor, TierView } from "../../core/policy/policy.js";
import type { AdmissionGame } from "./admission-game.js";

/** Lets `inner` decide, except where the admission game has stopped a group or one would be squeezed out. */
export function sharingEvictor(
  inner: Evictor,
  tier: TierView,
  game: AdmissionGame,
  isWished: (asset: Asset) => boolean,
): Evictor {
  /** Everything held, the least recently used first. */
  const held = new Set<Asset>();
  /** Held only because a copy was alive when they came. */
  const guests = new Set<Asset>();
  /** Prefetched for a stopped group. Their request would bring them in anyway, as guests. */
  const awaited = new Set<Asset>();

  const isSqueezed = ({ group }: Asset): boolean => {
    let short = game.floorOf(group);
    for (const asset of held) {
      if (asset.group === group) short -= tier.bytesOf(asset);
      if (short < 0) return false;
    }
    return true;
  };

  const oldestOfLargestGroup = (): Asset | undefined => {
    const groups = new Map<string | undefined, { oldest: Asset; bytes: number }>();
    for (const asset of held) {
      if (tier.isPinned(asset)) continue;
      const group = groups.get(asset.group) ?? { oldest: asset, bytes: 0 };
      groups.set(asset.group, group);
      group.bytes += tier.bytesOf(asset);
    }
    return [...groups.values()].sort((a, b) => b.bytes - a.bytes).at(0)?.oldest;
  };

  return {
    add(asset) {
      const stopped = game.isStopped(asset);
      if (stopped && tier.isPinned(asset)) guests.add(asset);
      else if (stopped && isWished(asset)) awaited.add(asset);
      else game.noteAdmission(asset);
      held.add(asset);
      inner.add(asset);
    },
    remove(asset) {
      guests.delete(asset);
      awaited.delete(asset);
      held.delete(asset);
      inner.remove(asset);
    },
    hit(asset) {
      if (awaited.delete(asset)) {
        game.noteMiss(asset);
        guests.add(asset);
      }
      if (guests.has(asset) && !game.isStopped(asset)) {
        guests.delete(asset);
        game.noteAdmission(asset);
      }
      game.noteHit(asset);
      inner.hit(asset);
    },
    release(asset) {
      if (held.delete(asset)) held.add(asset);
      inner.release(asset);
    },
    miss(asset) {
      game.noteMiss(asset);
      inner.miss?.(asset);
    },
    victim() {
      for (const guest of guests) if (!tier.isPinned(guest)) return guest;
      const named = inner.victim();
      if (!named || !isSqueezed(named)) return named;
      const other = oldestOfLargestGroup();
      return other?.group === named.group ? named : other;
    },
    admit: (asset, bytesToFree) =>
      (bytesToFree <= 0 || isWished(asset) || !game.isStopped(asset)) &&
      (inner.admit?.(asset, bytesToFree) ?? true),
  };
}
