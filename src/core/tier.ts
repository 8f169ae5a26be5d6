import { AssetMap } from "./asset-map.js";
import type { Asset } from "./asset.js";
import type { Part } from "./backend.js";
import { ByteCounter } from "./byte-counter.js";
import type { Evictor, TierName, TierView } from "./policy.js";

interface Entry {
  /** Kept after eviction, as the best estimate of what the asset will take next time. */
  parts: readonly Part[] | undefined;
  pins: number;
  /** What the asset's files weighed when it was let in. */
  fileBytes: number;
  /** Its place in the list of held assets, or -1. */
  slot: number;
}

/** A budget, the assets charged to it, and their pins. It tracks sizes and holds no data. */
export class Tier implements TierView {
  readonly name: TierName;
  #budget: number;
  #fileBytes = 0;
  readonly #entries = new AssetMap<Entry>();
  readonly #assets: Asset[] = [];
  readonly #held = new ByteCounter();
  readonly #pinned = new ByteCounter();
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

  has(asset: Asset): boolean {
    return (this.#entries.get(asset)?.slot ?? -1) >= 0;
  }

  isPinned(asset: Asset): boolean {
    return (this.#entries.get(asset)?.pins ?? 0) > 0;
  }

  bytesOf(asset: Asset): number {
    const entry = this.#entries.get(asset);
    if (entry?.parts) {
      return entry.slot >= 0 ? this.#held.shareOf(entry.parts) : this.#held.costOf(entry.parts);
    }
    const described = this.name === "gpu" ? asset.gpuBytes : asset.fileBytes;
    if (described) return described;
    // It is taken to share what the others share, and to grow from its file as they did.
    const ownBytes = this.bytes - this.#held.commonBytes;
    if (ownBytes === 0 || this.#assets.length === 0) return asset.fileBytes;
    const weighable = asset.fileBytes > 0 && this.#fileBytes > 0;
    return ownBytes * (weighable ? asset.fileBytes / this.#fileBytes : 1 / this.#assets.length);
  }

  partsOf(asset: Asset): readonly Part[] {
    return this.#entries.get(asset)?.parts ?? [{ bytes: Math.round(this.bytesOf(asset)) }];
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
    if (entry.pins++ === 0 && entry.slot >= 0) this.#pinned.add(entry.parts ?? []);
  }

  unpin(asset: Asset): void {
    const entry = this.#entryOf(asset);
    if (--entry.pins === 0 && entry.slot >= 0) this.#pinned.remove(entry.parts ?? []);
    this.touch(asset);
    this.#trim();
  }

  /** Tells the evictor of a release. */
  touch(asset: Asset): void {
    if (this.has(asset)) this.#evictor.release(asset);
  }

  /** Whether an unpinned asset would be let in now, going by its estimated size. */
  wouldAdmit(asset: Asset): boolean {
    return this.#admits(asset, this.bytesOf(asset));
  }

  /** Charges the asset, or changes its charge, and evicts to fit. False if it ends up outside. */
  put(asset: Asset, parts: readonly Part[]): boolean {
    const entry = this.#entryOf(asset);
    const before = entry.slot >= 0 ? entry.parts : undefined;
    entry.parts = parts;
    if (!before && entry.pins === 0 && !this.#admits(asset, this.#pinned.costOf(parts))) {
      return false;
    }
    this.#charge(entry, parts);
    if (before) {
      this.#refund(entry, before);
      this.#trim();
      return entry.slot >= 0;
    }
    // Charged but not yet listed, the newcomer cannot be its own victim.
    this.#trim();
    entry.slot = this.#assets.push(asset) - 1;
    this.#fileBytes += entry.fileBytes = asset.fileBytes;
    this.#evictor.add(asset);
    return true;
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
    this.#refund(entry, entry.parts ?? []);
    this.#evictor.remove(asset);
  }

  #admits(asset: Asset, bytesBesidePinned: number): boolean {
    if (this.#budget === 0 || this.pinnedBytes + bytesBesidePinned > this.#budget) return false;
    const bytesToFree = Math.max(0, this.bytes + this.bytesOf(asset) - this.#budget);
    return this.#evictor.admit?.(asset, bytesToFree) ?? true;
  }

  #trim(): void {
    while (this.bytes > this.#budget && this.bytes > this.pinnedBytes) {
      const victim = this.#nextVictim();
      if (!victim) return;
      this.remove(victim);
      this.#onEvict?.(victim);
    }
  }

  /** The budget and the pins hold even when a policy names a wrong victim, or none. */
  #nextVictim(): Asset | undefined {
    const named = this.#evictor.victim();
    if (named && this.has(named) && !this.isPinned(named)) return named;
    return this.#assets.find((asset) => !this.isPinned(asset));
  }

  #charge(entry: Entry, parts: readonly Part[]): void {
    this.#held.add(parts);
    if (entry.pins > 0) this.#pinned.add(parts);
  }

  #refund(entry: Entry, parts: readonly Part[]): void {
    this.#held.remove(parts);
    if (entry.pins > 0) this.#pinned.remove(parts);
  }

  #entryOf(asset: Asset): Entry {
    let entry = this.#entries.get(asset);
    if (!entry)
      this.#entries.set(asset, (entry = { parts: undefined, pins: 0, fileBytes: 0, slot: -1 }));
    return entry;
  }
}
