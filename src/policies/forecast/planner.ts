import { AssetMap } from "../../core/asset-map.js";
import type { Asset } from "../../core/asset.js";
import type { Evictor, PolicyHost, Source, TierName, TierView } from "../../core/policy.js";
import { reloadMs } from "../worth.js";
import { Allowance } from "./allowance.js";
import { Guard } from "./guard.js";
import { Outlook } from "./outlook.js";
import { findStrangers, type Stranger } from "./strangers.js";
import { wishesFor, type Timing } from "./wishes.js";
import type { Witness } from "./witness.js";

/** Until its first forecast, a requested asset is taken to be this promising. */
const NEWCOMER = { gpu: 0.02, disk: 0.004 };
const MAX_WISHES = 48;
/** Finding strangers goes through every asset, so it is done only this often. */
const STRANGERS_EVERY_MS = 2_000;

/** Turns forecasts into decisions: what each tier keeps, and what is loaded ahead. */
export class Planner {
  readonly guards: Partial<Record<TierName, Guard>> = {};
  host: PolicyHost | undefined;
  readonly #outlooks = new AssetMap<Outlook>();
  readonly #link = new Allowance();
  readonly #processor = new Allowance();
  /** Where LRU would have loaded a requested asset from, until its size is known. */
  readonly #lruSources = new Map<Asset, Source>();
  #strangers: readonly Stranger[] = [];
  #strangersDueAt = 0;
  #lastLoaded: Asset | undefined;
  #prefetching = false;

  evictor(tier: TierView): Evictor {
    const costOf = (asset: Asset): number => (this.host ? reloadMs(this.host, tier, asset) : 1);
    const valueOf = (asset: Asset, view: TierView): number =>
      ((this.#outlooks.get(asset)?.[tier.name] ?? 0) * costOf(asset)) / (view.bytesOf(asset) || 1);
    const guard = new Guard(tier, valueOf, costOf);
    this.guards[tier.name] = guard;
    return {
      add: (asset) => {
        if (!this.#outlooks.get(asset)) guard.inherit(asset);
        guard.add(asset);
      },
      remove: (asset) => guard.remove(asset),
      hit: (asset) => guard.hit(asset),
      release: (asset) => guard.release(asset),
      victim: () => guard.victim(),
      admit: (asset, bytesToFree) => guard.admit(asset, bytesToFree),
    };
  }

  outlookOf(asset: Asset): Outlook {
    let outlook = this.#outlooks.get(asset);
    if (!outlook) this.#outlooks.set(asset, (outlook = new Outlook()));
    return outlook;
  }

  noteRequest(asset: Asset): void {
    const outlook = this.outlookOf(asset);
    outlook.gpu = Math.max(outlook.gpu, NEWCOMER.gpu);
    outlook.disk = Math.max(outlook.disk, NEWCOMER.disk);
    const missedGpu = this.guards.gpu?.noteRequest(asset);
    const missedDisk = this.guards.disk?.noteRequest(asset);
    if (missedGpu) this.#lruSources.set(asset, missedDisk ? "network" : "disk");
  }

  noteRelease(asset: Asset): void {
    this.guards.gpu?.noteRelease(asset);
    this.guards.disk?.noteRelease(asset);
  }

  noteServe(asset: Asset, source: Source): void {
    const lruSource = this.#lruSources.get(asset);
    this.#lruSources.delete(asset);
    if (lruSource) this.#processor.lruWouldSpend(1);
    if (lruSource === "network") this.#link.lruWouldSpend(asset.fileBytes);
    if (source !== "gpu") this.noteLoad(asset, "gpu", source);
  }

  noteLoad(asset: Asset, tier: TierName, source: Source): void {
    // Everyone who waited for one load hears of it in a row.
    if (asset === this.#lastLoaded) return;
    this.#lastLoaded = asset;
    this.guards[tier]?.noteLoad(asset);
    if (tier === "gpu") this.#processor.spend(1);
    if (source === "network") this.#link.spend(asset.fileBytes);
  }

  /** Takes a row of chances per asset. */
  revalue(assets: readonly Asset[], forecast: Float32Array, witness: Witness): void {
    const { gpu, disk } = this.guards;
    gpu?.catchUp();
    disk?.catchUp();
    for (const [row, asset] of assets.entries()) {
      const outlook = this.outlookOf(asset);
      outlook.update(forecast, row, witness.holding);
      outlook.foreseeable = witness.foresightOf(asset);
      gpu?.rerank(asset);
      disk?.rerank(asset);
    }
  }

  prefetch(assets: readonly Asset[], witness: Witness, timing: Timing): void {
    const { host, guards } = this;
    // An empty plan asks whether prefetch has been turned on.
    if (!host || !(this.#prefetching ||= host.prefetch([]))) return;
    if (host.disk.budget > 0 && witness.motion.place && witness.now >= this.#strangersDueAt) {
      this.#strangers = findStrangers(host, witness);
      // An asset that reaches the disk without an outlook is taken for one from an earlier visit.
      for (const { asset } of this.#strangers) this.outlookOf(asset);
      this.#strangersDueAt = witness.now + STRANGERS_EVERY_MS;
    }
    const outlookOf = (asset: Asset): Outlook => this.outlookOf(asset);
    const means = { host, outlookOf, link: this.#link, processor: this.#processor };
    const wishes = wishesFor(assets, this.#strangers, means, timing);
    for (const { asset, tier } of wishes) guards[tier]?.noteWish(asset);
    const open = wishes.filter(
      ({ asset, tier }) => guards[tier]?.trusted && !host[tier].has(asset),
    );
    this.#prefetching = host.prefetch(guards.gpu?.trusted ? open.slice(0, MAX_WISHES) : []);
  }
}
