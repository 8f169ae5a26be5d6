import { AssetMap, type Asset } from "../../core/asset.js";
import type {
  Evictor,
  PolicyHost,
  Source,
  TierName,
  TierView,
  Wish,
} from "../../core/policy/policy.js";
import { footprintOf, reloadCostMs } from "../common/reload-cost.js";
import { PrefetchThrottle } from "./prefetch-throttle.js";
import { LagMeter } from "./lag-meter.js";
import { LoadMeter } from "./load-meter.js";
import { AtlasIds } from "./atlas-ids.js";
import { Guard } from "./guard.js";
import { doorAhead } from "./door-ahead.js";
import { GuessLimit } from "./guess-limit.js";
import { AssetForecast } from "./asset-forecast.js";
import { sharpeningPlan } from "./sharpening-plan.js";
import { findUnseenAssets, type UnseenAsset } from "./unseen-assets.js";
import { isModel, wishesFor, wishesForTravel, type Timing } from "./prefetch-plan.js";
import type { PlayHistory } from "../../forecast/play-history.js";

/** Until its first forecast, a requested asset is taken to be this promising. */
const NEWCOMER_GPU = 0.02;
const NEWCOMER_DISK = 0.004;
const MAX_WISHES = 48;
/** The paces within which a wish is expected to be followed by its request. */
const WISH_PACES = { gpu: 2, disk: 30 };
/** How far downloads may run ahead of what LRU would have fetched, before the throttle counts them. */
const AHEAD_BYTES = 10e6;
const AHEAD_SHARE_OF_DISK = 0.1;
/** A download is a guess below this chance of a request within a disk wish's paces. */
const SURE = 0.85;
/** The chance that a player who walks at a door goes through it. */
const THROUGH_DOOR = 0.4;
/** Finding unseen assets goes through every asset, so it is done the more seldom the more there are. */
const UNSEEN_EVERY_MS = 2_000;
const UNSEEN_MS_PER_ASSET = 0.5;

/** Turns forecasts into decisions: what each tier keeps, and what is loaded ahead. */
export class Planner {
  readonly guards: Partial<Record<TierName, Guard>> = {};
  readonly atlasIds = new AtlasIds();
  /** How much of the time any request waits, and how much of it one waits for a stored model. */
  readonly load = new LoadMeter();
  readonly parseLoad = new LoadMeter();
  readonly lag = new LagMeter();
  host: PolicyHost | undefined;
  readonly #forecasts = new AssetMap<AssetForecast>();
  readonly #link = new PrefetchThrottle();
  readonly #processor = new PrefetchThrottle();
  readonly #guesses = new GuessLimit();
  /** Where LRU would have loaded a requested asset from, until its size is known. */
  readonly #lruSources = new Map<Asset, Source>();
  readonly #awaitingParse = new Set<Asset>();
  #unseen: readonly UnseenAsset[] = [];
  #unseenDueAt = 0;
  #lastLoaded: Asset | undefined;
  #prefetching = false;
  /** What is left of the latest plan once the main thread or the limit on guesses is exhausted. */
  #essentials: readonly Wish[] | undefined;

  evictor(tier: TierView): Evictor {
    const costOf = (asset: Asset): number => (this.host ? reloadCostMs(this.host, tier, asset) : 1);
    const valueOf = (asset: Asset, view: TierView): number =>
      ((this.#forecasts.get(asset)?.[tier.name] ?? 0) * costOf(asset)) /
      (footprintOf(view, asset) || 1);
    const savingOf = (asset: Asset): number => (this.host ? savingMs(this.host, tier, asset) : 1);
    const guard = new Guard(tier, valueOf, savingOf);
    this.guards[tier.name] = guard;
    return {
      add: (asset) => {
        if (!this.#forecasts.get(asset)) guard.inherit(asset);
        guard.add(asset);
      },
      remove: (asset) => guard.remove(asset),
      hit: (asset) => guard.hit(asset),
      release: (asset) => guard.release(asset),
      victim: () => guard.victim(),
      admit: (asset, bytesToFree) => guard.admit(asset, bytesToFree),
    };
  }

  forecastOf(asset: Asset): AssetForecast {
    let forecast = this.#forecasts.get(asset);
    if (!forecast) this.#forecasts.set(asset, (forecast = new AssetForecast()));
    return forecast;
  }

  noteRequest(asset: Asset): void {
    this.atlasIds.confirm(asset);
    this.lag.noteRequest();
    const forecast = this.forecastOf(asset);
    forecast.gpu = Math.max(forecast.gpu, NEWCOMER_GPU);
    forecast.disk = Math.max(forecast.disk, NEWCOMER_DISK);
    const missedGpu = !isModel(asset) || this.guards.gpu?.noteRequest(asset);
    const missedDisk = this.guards.disk?.noteRequest(asset);
    if (missedGpu) this.#lruSources.set(asset, missedDisk ? "network" : "disk");
    const { host } = this;
    if (!host || !isModel(asset) || host.gpu.has(asset) || !host.disk.has(asset)) return;
    this.#awaitingParse.add(asset);
    this.parseLoad.note(true, host.clock.now());
  }

  noteRelease(asset: Asset): void {
    this.#endWait(asset);
    if (isModel(asset)) this.guards.gpu?.noteRelease(asset);
    this.guards.disk?.noteRelease(asset);
  }

  forget(asset: Asset): void {
    this.guards.gpu?.forget(asset);
    this.guards.disk?.forget(asset);
    this.#lruSources.delete(asset);
    this.#guesses.forget(asset);
  }

  noteServe(asset: Asset, source: Source): void {
    const lruSource = this.#lruSources.get(asset);
    this.#lruSources.delete(asset);
    this.#endWait(asset);
    if (lruSource && isModel(asset)) this.#processor.lruWouldSpend(1);
    if (lruSource === "network") this.#link.lruWouldSpend(asset.fileBytes);
    if (source !== "gpu") this.noteLoad(asset, isModel(asset) ? "gpu" : "disk", source);
    if (asset.kind !== "part") this.#guesses.noteServe(asset);
  }

  noteLoad(asset: Asset, tier: TierName, source: Source): void {
    // Everyone who waited for one load hears of it in a row.
    if (asset === this.#lastLoaded) return;
    this.#lastLoaded = asset;
    this.atlasIds.confirm(asset);
    this.guards[tier]?.noteLoad(asset);
    if (tier === "gpu") this.#processor.spend(1);
    if (source !== "network") return;
    this.#link.spend(asset.fileBytes, this.host?.loadMs(asset, source));
    if (asset.kind === "part") return;
    this.#guesses.noteDownload(asset);
    // Sizes may have been unknown when the plan was made, and a fast link outruns the next one.
    if (this.#guesses.isReturning && this.#guesses.room <= 0) this.standBack();
  }

  /** Takes a row of chances per asset. */
  revalue(assets: readonly Asset[], chances: Float32Array, play: PlayHistory): void {
    const { gpu, disk } = this.guards;
    const pacesLeft = play.travel.msLeft(play.now) / play.motion.paceMs;
    const door = doorAhead(play);
    gpu?.catchUp();
    disk?.catchUp();
    for (const [row, asset] of assets.entries()) {
      const forecast = this.forecastOf(asset);
      forecast.read(chances, row);
      if (door?.assets.has(asset)) forecast.raise(THROUGH_DOOR, door.paces);
      if (pacesLeft < Infinity) forecast.correct(play.travel, asset, pacesLeft);
      forecast.appraise(play.holding);
      gpu?.rerank(asset);
      disk?.rerank(asset);
    }
  }

  prefetch(assets: readonly Asset[], play: PlayHistory, timing: Timing): void {
    const { host, guards } = this;
    // An empty plan asks whether prefetch has been turned on.
    if (!host || !(this.#prefetching ||= host.prefetch([]))) return;
    if (host.disk.budget > 0 && play.motion.place && play.now >= this.#unseenDueAt) {
      this.#unseen = findUnseenAssets(host, play);
      // An asset that reaches the disk without a forecast is taken for one from an earlier visit.
      for (const { asset } of this.#unseen) this.forecastOf(asset);
      this.#unseenDueAt =
        play.now + Math.max(UNSEEN_EVERY_MS, UNSEEN_MS_PER_ASSET * host.assets.length);
    }
    const forecastOf = (asset: Asset): AssetForecast => this.forecastOf(asset);
    const load = this.load.shareAt(play.now);
    const parseLoad = host.disk.budget > 0 ? this.parseLoad.shareAt(play.now) : load;
    const [link, processor] = [this.#link, this.#processor];
    const inputs = { host, forecastOf, parseLoad, link, processor };
    link.allowance = Math.min(AHEAD_BYTES, AHEAD_SHARE_OF_DISK * host.disk.budget);
    if (guards.gpu) guards.gpu.load = parseLoad;
    if (guards.disk) guards.disk.load = load;
    const exists = ({ asset }: Wish): boolean => this.atlasIds.allows(asset);
    const isGuess = (asset: Asset): boolean =>
      forecastOf(asset).chanceWithin(WISH_PACES.disk) < SURE;
    const wanted = wishesFor(assets, this.#unseen, inputs, timing).filter(exists);
    const wishes = host.disk.budget > 0 ? this.#guesses.filter(wanted, host.disk, isGuess) : wanted;
    for (const { asset, tier } of wishes) {
      guards[tier]?.noteWish(asset, forecastOf(asset).chanceWithin(WISH_PACES[tier]));
    }
    const forecasted = wishes
      .filter(({ asset, tier }) => guards[tier]?.trusted && !host[tier].has(asset))
      .slice(0, MAX_WISHES);
    // Announced travel is certain, so its prefetches bypass the guard and the throttle.
    const { due, early } = wishesForTravel(play, host, timing);
    const plan = [...due, ...forecasted, ...early].filter(exists);
    // A new player still waits mostly for the link, which is too slow to be left idle.
    const downloads = plan.filter(({ tier }) => tier === "disk" && !this.#guesses.isReturning);
    this.#essentials = [...due.filter(exists), ...downloads];
    if (this.lag.isSaturated) return this.standBack();
    this.#prefetching = host.prefetch(plan);
    host.sharpen?.(sharpeningPlan(this.#prefetching ? assets : [], plan, host, play, forecastOf));
  }

  /** Calls off all but the essentials, until the next plan. */
  standBack(): void {
    if (!this.#essentials) return;
    this.host?.prefetch(this.#essentials);
    this.host?.sharpen?.({ sights: [], mayShareLink: false });
    this.#essentials = undefined;
  }

  #endWait(asset: Asset): void {
    if (!this.#awaitingParse.delete(asset) || !this.host) return;
    this.parseLoad.note(this.#awaitingParse.size > 0, this.host.clock.now());
  }
}

/**
 * The waiting that a hit in this tier saves, beyond what the other would have. Where there is a disk
 * tier, a download is credited and charged to it alone, because the files outlast the template.
 */
function savingMs(host: PolicyHost, tier: TierView, asset: Asset): number {
  const [download, read] = [host.loadMs(asset, "network"), host.loadMs(asset, "disk")];
  if (tier.name === "disk") return Math.max(1, download - read);
  return host.disk.budget > 0 && !asset.isUnstorable ? read : download;
}
