import { AssetMap } from "../../core/asset-map.js";
import type { Asset } from "../../core/asset.js";
import type { Evictor, PolicyHost, Source, TierName, TierView, Wish } from "../../core/policy.js";
import { Allowance } from "./allowance.js";
import { HORIZONS } from "./features.js";
import { Guard } from "./guard.js";

/** What is kept of an asset's latest forecast. */
interface Outlook {
  /** Expected hits per pace held, for each tier. */
  gpu: number;
  disk: number;
  readonly chances: Float32Array;
}

export interface Timing {
  readonly paceMs: number;
  /** The paces until the next forecast. */
  readonly step: number;
}

/** The disk tier looks at this horizon and beyond: anything sooner is the GPU tier's to serve. */
const FIRST_DISK_HORIZON = 3;
/** Until its first forecast, a requested asset is taken to be this promising. */
const NEWCOMER = { gpu: 0.02, disk: 0.004 };
const MAX_WISHES = 48;

/** Turns forecasts into decisions: what each tier keeps, and what is loaded ahead. */
export class Planner {
  readonly guards: Partial<Record<TierName, Guard>> = {};
  host: PolicyHost | undefined;
  readonly #outlooks = new AssetMap<Outlook>();
  readonly #link = new Allowance();
  readonly #processor = new Allowance();
  /** Where LRU would have loaded a requested asset from, until its size is known. */
  readonly #lruSources = new Map<Asset, Source>();
  #lastLoaded: Asset | undefined;
  #prefetching = false;

  evictor(tier: TierView): Evictor {
    const costOf = (asset: Asset): number => this.#reloadMs(asset, tier.name);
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

  chancesOf(asset: Asset): Float32Array | undefined {
    return this.#outlooks.get(asset)?.chances;
  }

  noteRequest(asset: Asset): void {
    const outlook = this.#outlookOf(asset);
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
    if (tier === "gpu") this.#processor.spend(1);
    if (source === "network") this.#link.spend(asset.fileBytes);
  }

  /** Takes a row of chances per asset. */
  revalue(assets: readonly Asset[], forecast: Float32Array): void {
    const { gpu, disk } = this.guards;
    gpu?.catchUp();
    disk?.catchUp();
    for (let row = 0; row < assets.length; row++) {
      appraise(this.#outlookOf(assets[row]), forecast, row * HORIZONS.length);
      gpu?.rerank(assets[row]);
      disk?.rerank(assets[row]);
    }
  }

  prefetch(assets: readonly Asset[], { paceMs, step }: Timing): void {
    const { host, guards } = this;
    if (!host) return;
    // The more there is to load, the earlier the loading has to begin.
    let backlog = 0;
    for (const asset of assets) {
      const chance = this.#chanceWithin(asset, 4);
      if (chance > 0.3 && !host.gpu.has(asset)) backlog += chance * this.#reloadMs(asset, "gpu");
    }
    const gpuLead = Math.min(0.4 + 1.5 * step + (2 * backlog) / paceMs, 6);
    const diskLead = backlog > paceMs / 50 ? 6 + gpuLead : 0;
    const [link, processor] = [this.#link.threshold, this.#processor.threshold];
    const wishes: Wish[] = [];
    for (const asset of assets) {
      const stored = host.disk.has(asset);
      if (this.#chanceWithin(asset, gpuLead) >= (stored ? processor : Math.max(link, processor))) {
        wishes.push({ asset, tier: "gpu" });
      }
      if (
        !stored &&
        host.disk.budget > 0 &&
        this.#chanceWithin(asset, diskLead) >= Math.max(link, 0.5)
      ) {
        if (!host.gpu.has(asset)) wishes.push({ asset, tier: "disk" });
      }
    }
    const urgency = ({ asset, tier }: Wish): number =>
      this.#outlookOf(asset).gpu * (tier === "gpu" ? 1 : 0.99);
    wishes.sort((a, b) => urgency(b) - urgency(a));
    if (this.#prefetching) for (const { asset, tier } of wishes) guards[tier]?.noteWish(asset);
    const open = wishes.filter(
      ({ asset, tier }) => guards[tier]?.trusted && !host[tier].has(asset),
    );
    this.#prefetching = host.prefetch(guards.gpu?.trusted ? open.slice(0, MAX_WISHES) : []);
  }

  #chanceWithin(asset: Asset, paces: number): number {
    const { chances } = this.#outlookOf(asset);
    const next = HORIZONS.findIndex((horizon) => horizon >= paces);
    const [from, before] = next > 0 ? [HORIZONS[next - 1], chances[next - 1]] : [0, 0];
    return before + ((chances[next] - before) * (paces - from)) / (HORIZONS[next] - from);
  }

  #reloadMs(asset: Asset, tier: TierName): number {
    const { host } = this;
    const stored = tier === "gpu" && host?.disk.has(asset);
    return host?.loadMs(asset, stored ? "disk" : "network") ?? 1;
  }

  #outlookOf(asset: Asset): Outlook {
    let outlook = this.#outlooks.get(asset);
    if (!outlook) {
      outlook = { gpu: 0, disk: 0, chances: new Float32Array(HORIZONS.length) };
      this.#outlooks.set(asset, outlook);
    }
    return outlook;
  }
}

/** An asset is worth its best rate of hits: the chance within a horizon over the time held for it. */
function appraise(outlook: Outlook, forecast: Float32Array, at: number): void {
  let [chance, held] = [0, 0];
  outlook.gpu = outlook.disk = 0;
  for (let index = 0; index < HORIZONS.length; index++) {
    // Chances cannot fall with the horizon, whatever a model says. NaN counts as no news.
    const next = Math.min(Math.max(chance, forecast[at + index] || 0), 1);
    held += (HORIZONS[index] - (index > 0 ? HORIZONS[index - 1] : 0)) * (1 - (chance + next) / 2);
    outlook.chances[index] = chance = next;
    outlook.gpu = Math.max(outlook.gpu, chance / held);
    if (index >= FIRST_DISK_HORIZON) {
      outlook.disk = Math.max(outlook.disk, chance / (held + HORIZONS[FIRST_DISK_HORIZON]));
    }
  }
}
