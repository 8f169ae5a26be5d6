import { hasCode } from "../../util/errors.js";
import { AssetMap } from "../asset-map.js";
import type { Asset } from "../asset.js";
import type { Backend, Files, LoadSpec, Template } from "../loading/backend.js";
import type { Evictor, TierView } from "../policy/policy.js";
import { Tier } from "./tier.js";

type Disk<F extends Files> = Pick<
  Backend<F, Template, LoadSpec>,
  "store" | "discard" | "isOutdated"
>;

export interface StoredFilesEvents {
  onEvict(asset: Asset): void;
  onWriteError(asset: Asset, error: unknown): void;
  onIdle(): void;
}

/** The disk tier's contents. The tier's sizes change at once, and the backend catches up. */
export class StoredFiles<F extends Files> {
  readonly tier: Tier;
  readonly #backend: Disk<F>;
  readonly #events: StoredFilesEvents;
  readonly #latestWrite = new AssetMap<number>();
  #writes = 0;
  #pending = 0;

  constructor(
    budget: number,
    createEvictor: (tier: TierView) => Evictor,
    backend: Disk<F>,
    events: StoredFilesEvents,
  ) {
    this.#backend = backend;
    this.#events = events;
    this.tier = new Tier("disk", budget, createEvictor, (asset) => {
      this.discard(asset);
      events.onEvict(asset);
    });
  }

  get idle(): boolean {
    return this.#pending === 0;
  }

  /** Whether the tier holds the asset's files, and they are not known to be out of date. */
  isCurrent(asset: Asset): boolean {
    return this.tier.has(asset) && !this.#backend.isOutdated?.(asset);
  }

  /** Offers downloaded files. If they are refused, an older copy goes too: it is out of date. */
  offer(asset: Asset, files: F): void {
    if (!files.storable) {
      if (this.tier.has(asset)) this.discard(asset);
      return;
    }
    const before = this.tier.has(asset) && this.tier.partsOf(asset);
    if (!this.tier.put(asset, files.parts)) return;
    const write = ++this.#writes;
    this.#latestWrite.set(asset, write);
    this.#pending++;
    this.#backend.store(asset, files, {
      resolve: () => this.#finish(),
      reject: (error) => {
        if (this.#latestWrite.get(asset) === write) {
          // Files from the disk were only being added to, and a silent database may well have these.
          if (files.source !== "disk" && !hasCode(error, "storage")) this.discard(asset);
          else if (before && this.tier.has(asset)) this.tier.put(asset, before);
          else this.tier.remove(asset);
        }
        this.#events.onWriteError(asset, error);
        this.#finish();
      },
    });
  }

  discard(asset: Asset): void {
    this.tier.remove(asset);
    this.#pending++;
    this.#backend.discard(asset, () => this.#finish());
  }

  #finish(): void {
    if (--this.#pending === 0) this.#events.onIdle();
  }
}
