import { AssetMap } from "../asset-map.js";
import type { Asset } from "../asset.js";
import type { Outcome } from "./backend.js";
import type { Catalog } from "../catalog.js";
import type { TierName, Wish } from "../policy/policy.js";
import type { Cancel } from "../../util/cancel.js";
import type { Clock } from "../ports.js";
import type { Tier } from "../tiers/tier.js";

export interface PrefetcherParts {
  readonly catalog: Catalog;
  readonly clock: Clock;
  readonly tiers: Readonly<Record<TierName, Tier>>;
  isLoading(asset: Asset): boolean;
  downloadedShare(asset: Asset): number;
  start(wish: Wish, outcome: Outcome<void>): Cancel;
  /** The first prefetch has begun to download, or the last one has ended. */
  onDownloading(running: boolean): void;
}

interface Job extends Wish {
  cancel?: Cancel;
}

/** Two, so that one can use the link while the other waits for a round trip. */
const MAX_DOWNLOADING = 2;
/** A prefetch is parsed between frames, which takes long. The link must not lie idle meanwhile. */
const MAX_RUNNING = 4;
/** How long an asset is left alone after a prefetch, in case it was refused or evicted at once. */
const REST_MS = 3_000;
const REST_AFTER_FAILURE_MS = 120_000;

/** Works through a policy's wishes whenever no request is waiting. */
export class Prefetcher {
  readonly #parts: PrefetcherParts;
  readonly #running = new Map<Asset, Job>();
  readonly #restUntil = { gpu: new AssetMap<number>(), disk: new AssetMap<number>() };
  #wishes: readonly Wish[] = [];
  /** Those of the wishes that have not had their turn. */
  #open: Wish[] = [];
  #enabled = true;
  #demandWaiting = false;
  #busy = false;
  #downloading = false;

  constructor(parts: PrefetcherParts) {
    this.#parts = parts;
  }

  get wishes(): readonly Wish[] {
    return this.#wishes;
  }

  set enabled(enabled: boolean) {
    this.#enabled = enabled;
    if (enabled) this.advance();
    else this.#stop(() => true);
  }

  set demandWaiting(waiting: boolean) {
    this.#demandWaiting = waiting;
  }

  plan(wishes: readonly Wish[]): boolean {
    this.#wishes = wishes;
    this.#open = [...wishes];
    this.advance();
    return this.#enabled;
  }

  /** Frees the link for a request. A download past halfway costs less to finish than to repeat. */
  yieldLink(): void {
    if (this.#running.size > 0) this.#stop((asset) => this.#parts.downloadedShare(asset) < 0.5);
  }

  advance(): void {
    if (this.#busy) return;
    this.#busy = true;
    while (this.#running.size < MAX_RUNNING && this.#enabled && !this.#demandWaiting) {
      const index = this.#nextIndex();
      if (index < 0) break;
      const [wish] = this.#open.splice(index, 1);
      if (this.#isWorthStarting(wish)) this.#start(wish);
    }
    this.#busy = false;
    this.#announce();
  }

  /**
   * Two parses at once are no faster than one, and a request would have to wait out both. Two
   * downloads for the disk would leave no place for an asset that is about to be requested.
   */
  #nextIndex(): number {
    const { disk } = this.#parts.tiers;
    const downloads = this.#downloads();
    const mayRead = ![...this.#running.keys()].some((asset) => disk.has(asset));
    const mayDownload = downloads.length < MAX_DOWNLOADING;
    const mayFillDisk = mayDownload && !downloads.some(({ tier }) => tier === "disk");
    return this.#open.findIndex(({ asset, tier }) => {
      if (disk.has(asset)) return mayRead;
      return tier === "disk" ? mayFillDisk : mayDownload;
    });
  }

  #downloads(): Job[] {
    return [...this.#running.values()].filter(
      ({ asset }) => this.#parts.downloadedShare(asset) < 1,
    );
  }

  #announce(): void {
    const downloading = this.#running.size > 0 && this.#downloads().length > 0;
    if (downloading !== this.#downloading) {
      this.#parts.onDownloading((this.#downloading = downloading));
    }
  }

  #isWorthStarting({ asset, tier }: Wish): boolean {
    const { clock, tiers } = this.#parts;
    return (
      this.#parts.catalog.has(asset) &&
      !tiers[tier].has(asset) &&
      !this.#parts.isLoading(asset) &&
      clock.now() >= (this.#restUntil[tier].get(asset) ?? 0) &&
      tiers[tier].wouldAdmit(asset)
    );
  }

  #start(wish: Wish): void {
    const { asset, tier } = wish;
    const finish = (restMs: number): void => {
      if (!this.#running.delete(asset)) return;
      this.#restUntil[tier].set(asset, this.#parts.clock.now() + restMs);
    };
    const job: Job = { asset, tier };
    this.#running.set(asset, job);
    job.cancel = this.#parts.start(wish, {
      resolve: () => finish(REST_MS),
      reject: () => finish(REST_AFTER_FAILURE_MS),
    });
  }

  #stop(test: (asset: Asset) => boolean): void {
    for (const { asset, cancel } of this.#running.values()) {
      if (!test(asset)) continue;
      this.#running.delete(asset);
      this.#open = [...this.#wishes];
      cancel?.();
    }
  }
}
