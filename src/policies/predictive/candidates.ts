import { AssetMap, type Asset } from "../../core/asset.js";
import type { TierView } from "../../core/policy/policy.js";
import type { PlayHistory } from "../../forecast/play-history.js";

const MAX_NEAR = 400;
/** Large tiers take turns, so that a batch stays small. */
const PER_TURN = { gpu: 200, disk: 48 };
/** Requests alone prompt a forecast once they number this share of the candidates. */
const CHANGED_SHARE = 1 / 16;
/** A forecast lasts for this share of the walk to the asset, and at most this many paces. */
const LIFETIME_SHARE = 0.25;
const MOST_LIFETIME = 2;

export interface Batch {
  /** Every asset that might be wanted or evicted. */
  readonly all: readonly Asset[];
  /** Those of them whose forecast is out of date. */
  readonly due: readonly Asset[];
}

interface Slot {
  pickedIn: number;
  forecastIn: number;
  forecastAt: number;
}

/** Picks the assets to forecast. A batch is bounded however large the world or the tiers are. */
export class Candidates {
  readonly #slots = new AssetMap<Slot>();
  readonly #cursors = new Map<TierView, number>();
  #batch = 0;
  #validFrom = 0;
  #touched = new Set<Asset>();
  #lastSize = 0;
  #promising: readonly Asset[] = [];

  /** Puts the asset in the next batch. True once enough has changed to be worth one. */
  touch(asset: Asset): boolean {
    return this.#touched.add(asset).size > this.#lastSize * CHANGED_SHARE;
  }

  forget(asset: Asset): void {
    this.#touched.delete(asset);
  }

  /** Makes every forecast due, because the route or the forecaster has changed. */
  expire(): void {
    this.#validFrom = this.#batch;
  }

  gather({ atlas, paces, nearSites, travel }: PlayHistory, tiers: readonly TierView[]): Batch {
    const all: Asset[] = [];
    const due: Asset[] = [];
    const pick = (asset: Asset, urgent: boolean): void => {
      const slot = this.#slotOf(asset);
      if (slot.pickedIn === this.#batch || asset.kind === "part") return;
      slot.pickedIn = this.#batch;
      all.push(asset);
      const { soonest, inView } = nearSites.proximityOf(asset);
      const walk = inView > 0 ? Math.min(soonest, 2) : soonest - 1;
      const lasts = paces - slot.forecastAt < Math.min(LIFETIME_SHARE * walk, MOST_LIFETIME);
      if (lasts && !urgent && slot.forecastIn >= this.#validFrom) return;
      slot.forecastIn = this.#batch;
      slot.forecastAt = paces;
      due.push(asset);
    };

    for (const asset of this.#touched) pick(asset, true);
    for (const asset of travel.gaps.keys()) pick(asset, true);
    const promising = mostPromising(nearSites);
    for (const asset of promising) pick(asset, false);
    // What was near a moment ago must not keep its high value after a jump.
    for (const asset of this.#promising) {
      if (tiers.some((tier) => tier.name === "gpu" && tier.has(asset))) pick(asset, false);
    }
    for (const step of [atlas.steps.current, atlas.steps.next]) {
      for (const asset of step?.assets.keys() ?? []) pick(asset, false);
    }
    for (const tier of tiers) {
      const held = tier.assets();
      const first = this.#cursors.get(tier) ?? 0;
      const count = Math.min(held.length, PER_TURN[tier.name]);
      for (let turn = 0; turn < count; turn++) pick(held[(first + turn) % held.length], false);
      this.#cursors.set(tier, (first + count) % (held.length || 1));
    }
    this.#promising = promising;
    this.#touched = new Set();
    this.#lastSize = all.length;
    this.#batch++;
    return { all, due };
  }

  #slotOf(asset: Asset): Slot {
    let slot = this.#slots.get(asset);
    if (!slot) this.#slots.set(asset, (slot = { pickedIn: -1, forecastIn: -1, forecastAt: 0 }));
    return slot;
  }
}

function mostPromising(nearSites: PlayHistory["nearSites"]): readonly Asset[] {
  if (nearSites.found.length <= MAX_NEAR) return nearSites.found;
  return nearSites.found
    .map((asset) => {
      const { inView, soonest } = nearSites.proximityOf(asset);
      return { asset, walk: inView > 0 ? 0 : Math.min(soonest, 1e3) };
    })
    .sort((a, b) => a.walk - b.walk)
    .slice(0, MAX_NEAR)
    .map(({ asset }) => asset);
}
