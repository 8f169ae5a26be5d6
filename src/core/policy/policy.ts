import type { Asset } from "../asset.js";
import type { Part } from "../loading/backend.js";
import type { Context, Point } from "../context.js";
import type { QuestCacheError } from "../../util/errors.js";
import type { Clock, Memory, Runtime } from "../ports.js";

export type TierName = "gpu" | "disk";

/** Where a request was served from. */
export type Source = TierName | "network";

/** Hears what happens in a cache. Policies, the trace recorder and the inspector are observers. */
export interface Observer {
  /** The game described the asset. */
  onDescribe?(asset: Asset): void;
  onContext?(context: Context): void;
  /** Comes before the tiers see the request. `position` is where the game will put the model. */
  onRequest?(asset: Asset, position: Point | undefined): void;
  /** Where the game has put a copy that it requested without a position. */
  onPlace?(asset: Asset, position: Point): void;
  /** Comes once for every request: its copy was released, or it failed or was aborted. */
  onRelease?(asset: Asset): void;
  /** The asset's sizes are measured by now. */
  onServe?(asset: Asset, source: Source, waitMs: number): void;
  onPrefetch?(asset: Asset, tier: TierName, source: Source): void;
  /** A prefetch failed, or was called off. */
  onPrefetchError?(asset: Asset, error: unknown): void;
  onEvict?(asset: Asset, tier: TierName): void;
  /** The cache no longer tracks this long-unused asset. Its `index` will go to another. */
  onForget?(asset: Asset): void;
  /** Whether any request is waiting for a load. Background downloads pause while one is. */
  onDemand?(waiting: boolean): void;
  /** Whether the policy's prefetches are downloading. Other background downloads can wait. */
  onPrefetching?(running: boolean): void;
}

/** JavaScript memory that templates and parked copies hold. */
export interface HeapUse {
  readonly bytes: number;
  readonly pinnedBytes: number;
  readonly budget: number;
}

/** A tier as a policy may see it. */
export interface TierView {
  readonly name: TierName;
  readonly budget: number;
  readonly bytes: number;
  readonly pinnedBytes: number;
  /** The GPU tier's second budget. Either one being full causes evictions. */
  readonly heap?: HeapUse;
  has(asset: Asset): boolean;
  isPinned(asset: Asset): boolean;
  /** The asset's own bytes plus its share of shared ones, or an estimate if it is not held. */
  bytesOf(asset: Asset): number;
  /** The same for the heap. */
  heapBytesOf?(asset: Asset): number;
  /** What the asset is or was last charged, or an estimate. Shadow tiers are fed with it. */
  partsOf(asset: Asset): readonly Part[];
  /** In no order, and changing as the tier does. */
  assets(): readonly Asset[];
}

/** Decides for one tier what comes in and what goes. Every method answers at once. */
export interface Evictor {
  /** The asset is now held. Room was made first. */
  add(asset: Asset): void;
  remove(asset: Asset): void;
  /** A held asset was requested. */
  hit(asset: Asset): void;
  /** A held asset was released, so it may have become unpinned. */
  release(asset: Asset): void;
  /** An asset that is not held was requested. */
  miss?(asset: Asset): void;
  /** The unpinned asset to evict next. The tier then calls `remove`. */
  victim(): Asset | undefined;
  /**
   * Whether an unpinned newcomer is worth evicting `bytesToFree` for; yes when left out.
   * It is also asked before a prefetch, so it must not change state.
   */
  admit?(asset: Asset, bytesToFree: number): boolean;
}

/** An asset that a policy wants loaded ahead of its request. */
export interface Wish {
  readonly asset: Asset;
  readonly tier: TierName;
}

/** What a cache lends to its policy. */
export interface PolicyHost {
  readonly clock: Clock;
  readonly memory: Memory;
  readonly runtime: Runtime;
  readonly gpu: TierView;
  readonly disk: TierView;
  readonly context: Context;
  /** Every known asset, by `Asset.index`. */
  readonly assets: readonly Asset[];
  /** The asset with this id, created on first mention. */
  asset(id: string): Asset;
  /** What getting the asset from `source` is expected to cost, parsing included. */
  loadMs(asset: Asset, source: Exclude<Source, "gpu">): number;
  /** Replaces the prefetch plan. The most urgent wish comes first. False if prefetch is off. */
  prefetch(wishes: readonly Wish[]): boolean;
  /** Declares background work such as inference, so the simulator can hold its clock for it. */
  track(work: Promise<unknown>): void;
  warn(warning: QuestCacheError): void;
}

/**
 * Decides what both tiers admit, evict and prefetch. An object serves one cache.
 *
 * @example
 * ```ts
 * const largestFirst: Policy = {
 *   name: "largest-first",
 *   evictor: (tier) => new RankedEvictor(tier, { rank: (asset) => -tier.bytesOf(asset) }),
 * };
 * ```
 */
export interface Policy extends Observer {
  /** Names whatever decides now, so it changes when a policy falls back. */
  readonly name: string;
  /** Called once per tier, before `start`. */
  evictor(tier: TierView): Evictor;
  /** The policy must decide sensibly at once. `cache.ready` waits for the promise; no load does. */
  start?(host: PolicyHost): void | Promise<void>;
  /** A few words on why an asset is held, for the inspector. */
  explain?(asset: Asset, tier: TierName): string | undefined;
  /** The page is being hidden or the session is over: save what was learned. */
  save?(): void;
  dispose?(): void;
}
