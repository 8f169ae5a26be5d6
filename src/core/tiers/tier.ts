import { AssetMap, type Asset } from "../asset.js";
import type { Charge } from "../ports.js";
import { ByteCounter, type Measure, type Reclaimable } from "./charges.js";
import type { Evictor, HeapUse, TierName, TierView } from "../policy/policy.js";

interface Entry {
  /** Kept after eviction, as the best estimate of what the asset will take next time. */
  charges: readonly Charge[] | undefined;
  pins: number;
  /** What the asset's files weighed when it was let in. */
  fileBytes: number;
  /** Its place in the list of held assets, or -1. */
  slot: number;
}

/** A budget, the assets charged to it, and their pins. It tracks sizes and holds no data. */
export class Tier implements TierView {
  readonly name: TierName;
  /** Bounds the bookkeeping, where many assets share their bytes. */
  maxAssets = Infinity;
  /**
   * Asked to make held assets smaller, pinned ones too, before any is evicted. It returns the bytes
   * that it will free, and calls `resize` later, once it has.
   */
  shrink: ((excessBytes: number) => number) | undefined;
  /** Hears of each call of `resize`. */
  onResize: ((charge: Charge) => void) | undefined;
  #budget: number;
  #heapBudget = Infinity;
  #fileBytes = 0;
  readonly #entries = new AssetMap<Entry>();
  readonly #assets: Asset[] = [];
  readonly #held = new ByteCounter();
  readonly #pinned = new ByteCounter();
  /** Oldest first. Those that turn out to be in use count as pinned until `recheck`. */
  readonly #reclaimables = new Set<Reclaimable>();
  readonly #unreclaimed = new Set<Reclaimable>();
  readonly #evictor: Evictor;
  readonly #onEvict: ((asset: Asset) => void) | undefined;

  constructor(
    name: TierName,
    budget: number,
    createEvictor: (tier: TierView) => Evictor,
    onEvict?: (asset: Asset) => void,
  ) {
    this.name = name;
    this.#budget = budget;
    this.#onEvict = onEvict;
    this.#evictor = createEvictor(this);
  }

  get budget(): number {
    return this.#budget;
  }

  set budget(bytes: number) {
    this.#budget = bytes;
    this.#trim();
  }

  get bytes(): number {
    return this.#held.bytes;
  }

  get pinnedBytes(): number {
    return this.#pinned.bytes;
  }

  get heap(): HeapUse {
    const budget = this.#heapBudget;
    return { bytes: this.#held.heapBytes, pinnedBytes: this.#pinned.heapBytes, budget };
  }

  set heapBudget(bytes: number) {
    if (bytes === this.#heapBudget) return;
    this.#heapBudget = bytes;
    this.#trim();
  }

  has(asset: Asset): boolean {
    return (this.#entries.get(asset)?.slot ?? -1) >= 0;
  }

  isPinned(asset: Asset): boolean {
    return (this.#entries.get(asset)?.pins ?? 0) > 0;
  }

  /** Whether the shared resource with this key is charged. */
  holds(key: unknown): boolean {
    return this.#held.has(key);
  }

  pins(key: unknown): boolean {
    return this.#pinned.has(key);
  }

  bytesOf(asset: Asset): number {
    const entry = this.#entries.get(asset);
    if (entry?.charges) {
      return entry.slot >= 0 ? this.#held.shareOf(entry.charges) : this.#held.costOf(entry.charges);
    }
    const described = this.name === "gpu" ? asset.gpuBytes : asset.fileBytes;
    if (described) return described;
    // It is taken to share what the others share. A file's size says little of a template's, and
    // an estimate that is far too high would keep the asset from ever being loaded ahead.
    const count = this.#assets.length;
    const ownBytes = this.bytes - this.#held.commonBytes;
    if (ownBytes === 0 || count === 0) return asset.fileBytes;
    const weight = this.#fileBytes && (asset.fileBytes * count) / this.#fileBytes;
    return (ownBytes / count) * Math.sqrt(weight || 1);
  }

  heapBytesOf(asset: Asset): number {
    const entry = this.#entries.get(asset);
    // One that was never held is taken to be like the others.
    if (!entry?.charges) return this.#held.heapBytes / (this.#assets.length || 1);
    return this.#held[entry.slot >= 0 ? "shareOf" : "costOf"](entry.charges, "heapBytes");
  }

  chargesOf(asset: Asset): readonly Charge[] {
    return (
      this.#entries.get(asset)?.charges ?? [
        { bytes: Math.round(this.bytesOf(asset)), heapBytes: Math.round(this.heapBytesOf(asset)) },
      ]
    );
  }

  assets(): readonly Asset[] {
    return this.#assets;
  }

  /** Tells the evictor of a request. */
  access(asset: Asset): void {
    if (this.has(asset)) this.#evictor.hit(asset);
    else this.#evictor.miss?.(asset);
  }

  /** An asset can be pinned before it is held, so that it is safe from the moment it arrives. */
  pin(asset: Asset): void {
    const entry = this.#entryOf(asset);
    if (entry.pins++ === 0 && entry.slot >= 0) this.#pinned.add(entry.charges ?? [], this.#held);
  }

  unpin(asset: Asset): void {
    const entry = this.#entryOf(asset);
    if (--entry.pins === 0 && entry.slot >= 0) this.#pinned.remove(entry.charges ?? []);
    this.touch(asset);
    this.#trim();
  }

  /** Tells the evictor of a release. */
  touch(asset: Asset): void {
    if (this.has(asset)) this.#evictor.release(asset);
  }

  /** Whether an unpinned asset would be let in now, going by its estimated size. */
  wouldAdmit(asset: Asset): boolean {
    return this.#admits(asset, this.bytesOf(asset), this.heapBytesOf(asset));
  }

  /** Charges memory that belongs to no asset and is in use, until the function that it returns. */
  keep(charge: Charge): () => void {
    const counters = [this.#held, this.#pinned];
    for (const counter of counters) counter.add([charge], this.#held);
    this.#trim();
    return () => counters.forEach((counter) => counter.remove([charge]));
  }

  /** Charges memory that belongs to no asset. Under pressure it is reclaimed before any eviction. */
  hold(item: Reclaimable): void {
    this.#reclaimables.add(item);
    this.#held.add(item.charges);
    this.#trim();
  }

  drop(item: Reclaimable): void {
    if (this.#unreclaimed.delete(item)) this.#pinned.remove(item.charges);
    else if (!this.#reclaimables.delete(item)) return;
    this.#held.remove(item.charges);
  }

  /** Asks again for the memory that was in use when it was last needed. */
  recheck(): void {
    for (const item of this.#unreclaimed) {
      this.#pinned.remove(item.charges);
      this.#reclaimables.add(item);
    }
    this.#unreclaimed.clear();
    this.#trim();
  }

  /** Charges the asset, or changes its charge, and evicts to fit. False if it ends up outside. */
  put(asset: Asset, charges: readonly Charge[]): boolean {
    const entry = this.#entryOf(asset);
    const before = entry.slot >= 0 ? entry.charges : undefined;
    entry.charges = charges;
    if (!before && entry.pins === 0) {
      const pinned = this.#pinned;
      if (!this.#admits(asset, pinned.costOf(charges), pinned.costOf(charges, "heapBytes"))) {
        return false;
      }
    }
    this.#held.add(charges);
    if (entry.pins > 0) this.#pinned.add(charges, this.#held);
    if (before) {
      this.#refund(entry, before);
      this.#trim();
      return entry.slot >= 0;
    }
    // Charged but not yet listed, the newcomer cannot be its own victim.
    this.#trim(1);
    entry.slot = this.#assets.push(asset) - 1;
    this.#fileBytes += entry.fileBytes = asset.fileBytes;
    this.#evictor.add(asset);
    return true;
  }

  /** Gives a shared resource its new size, for all who hold or pin it, and evicts to fit. */
  resize(charge: Charge): void {
    this.onResize?.(charge);
    this.#held.resize(charge);
    this.#pinned.resize(charge);
    this.#trim();
  }

  remove(asset: Asset): void {
    const entry = this.#entries.get(asset);
    if (!entry || entry.slot < 0) return;
    const last = this.#assets.pop();
    if (last && last !== asset) {
      this.#assets[entry.slot] = last;
      this.#entryOf(last).slot = entry.slot;
    }
    entry.slot = -1;
    this.#fileBytes -= entry.fileBytes;
    this.#refund(entry, entry.charges ?? []);
    this.#evictor.remove(asset);
  }

  #admits(asset: Asset, bytesBesidePinned: number, heapBesidePinned: number): boolean {
    const [held, pinned] = [this.#held, this.#pinned];
    if (this.#budget === 0 || pinned.bytes + bytesBesidePinned > this.#budget) return false;
    if (pinned.heapBytes + heapBesidePinned > this.#heapBudget) return false;
    let bytesToFree = held.bytes + this.bytesOf(asset) - this.#budget;
    const heapToFree = held.heapBytes + this.heapBytesOf(asset) - this.#heapBudget;
    if (heapToFree > 0) {
      // Evictors count in the tier's own bytes, so they are asked for the same share of those.
      const share = Math.min(1, heapToFree / (held.heapBytes - pinned.heapBytes));
      bytesToFree = Math.max(bytesToFree, Math.floor(share * (held.bytes - pinned.bytes)));
    }
    return this.#evictor.admit?.(asset, Math.max(0, bytesToFree)) ?? true;
  }

  #trim(newcomers = 0): void {
    const [held, pinned] = [this.#held, this.#pinned];
    for (;;) {
      const excess = held.bytes - this.#budget;
      const canFree = excess > 0 && held.bytes > pinned.bytes;
      if (canFree && this.#reclaimOne("bytes")) continue;
      const overBudget = excess > 0 && excess > (this.shrink?.(excess) ?? 0) && canFree;
      const overHeap = held.heapBytes > this.#heapBudget && held.heapBytes > pinned.heapBytes;
      if (!overBudget && !overHeap && this.#assets.length + newcomers <= this.maxAssets) return;
      if (overHeap && this.#reclaimOne("heapBytes")) continue;
      const victim = this.#nextVictim();
      if (!victim) return;
      this.remove(victim);
      this.#onEvict?.(victim);
    }
  }

  /** Tries the oldest item that holds memory of this kind. False if there is none left to try. */
  #reclaimOne(measure: Measure): boolean {
    if (this.#reclaimables.size === 0) return false;
    for (const item of this.#reclaimables) {
      if (!item.charges.some((charge) => charge[measure])) continue;
      if (item.reclaim()) this.drop(item);
      else {
        this.#reclaimables.delete(item);
        this.#unreclaimed.add(item);
        this.#pinned.add(item.charges, this.#held);
      }
      return true;
    }
    return false;
  }

  /** The budget and the pins hold even when a policy names a wrong victim, or none. */
  #nextVictim(): Asset | undefined {
    const named = this.#evictor.victim();
    if (named && this.has(named) && !this.isPinned(named)) return named;
    return this.#assets.find((asset) => !this.isPinned(asset));
  }

  #refund(entry: Entry, charges: readonly Charge[]): void {
    this.#held.remove(charges);
    if (entry.pins > 0) this.#pinned.remove(charges);
  }

  #entryOf(asset: Asset): Entry {
    let entry = this.#entries.get(asset);
    if (!entry)
      this.#entries.set(asset, (entry = { charges: undefined, pins: 0, fileBytes: 0, slot: -1 }));
    return entry;
  }
}
