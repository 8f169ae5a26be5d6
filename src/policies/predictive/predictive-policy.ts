import { NO_SITES, type Asset } from "../../core/asset.js";
import type { Context, Point } from "../../core/context.js";
import { messageOf, QuestCacheError } from "../../util/errors.js";
import type {
  Evictor,
  Policy,
  PolicyHost,
  Source,
  TierName,
  TierView,
} from "../../core/policy/policy.js";
import type { Clock } from "../../core/ports.js";
import type { Cancel } from "../../util/tasks.js";
import { ATLAS_VERSION, readAtlas, writeAtlas } from "../../forecast/atlas/atlas-format.js";
import { Candidates, type Batch } from "./candidates.js";
import { Planner } from "./planner.js";
import { routeRule } from "../../forecast/route-rule.js";
import { PlayHistory } from "../../forecast/play-history.js";

/** Gives each asset a row of chances, one per horizon. */
export interface Forecaster {
  readonly name: string;
  /** Why the route rule stands in for it, while it does. */
  readonly fallbackReason?: string | undefined;
  /** Gets ready. The route rule stands in meanwhile. */
  start?(host: PolicyHost, addAtlas: (json: unknown) => void): Promise<void>;
  forecast(play: PlayHistory, assets: readonly Asset[]): Float32Array | Promise<Float32Array>;
  dispose?(): void;
}

const LRU_IS_AHEAD =
  "LRU would have waited less lately, so it decides what stays on the GPU until the forecast does better.";
const REFRESH_PACES = 0.15;
const LEAST_REFRESH_MS = 100;
/** A forecast that is not urgent is brought forward only by more than this. */
const REARM_MS = 500;
/** A forecast follows the frame that prompted it, as it must when a worker makes it. */
const FRAME_MS = 16;
/** The pause after a forecast, as a multiple of the main thread's time that it took. */
const REST_FACTOR = 30;
const MOST_REST_MS = 500;
/** How long a forecast gives way to the loading screen, to a build, and to a saturated main thread. */
const GIVE_WAY_OPENING_MS = 10_000;
const GIVE_WAY_PARSING_MS = 1_000;
const GIVE_WAY_SATURATED_MS = 10_000;
const SAVE_EVERY_MS = 120_000;
/** Each version has its own key, so that a release never overwrites what a newer one learned. */
const ATLAS_KEY = `atlas-${ATLAS_VERSION}`;

/** Admits, evicts and prefetches by a forecast, which it renews in batches as the context moves. */
export class PredictivePolicy implements Policy {
  readonly play = new PlayHistory();
  readonly #forecaster: Forecaster;
  readonly #planner = new Planner();
  readonly #candidates = new Candidates();
  #host: PolicyHost | undefined;
  #cancelRefresh: Cancel | undefined;
  #dueAt = 0;
  #refreshedAt = -Infinity;
  #forecastAt = 0;
  #restMs = 0;
  #savedAt = 0;
  #atlasLoaded = false;
  #forecasting = false;
  #isIndexing = false;
  #hasDownloaded = false;
  #hasOpeningForecast = false;
  #stale = false;

  constructor(forecaster: Forecaster) {
    this.#forecaster = forecaster;
  }

  get name(): string {
    return this.#planner.guards.gpu?.trusted === false ? "lru" : this.#forecaster.name;
  }

  get fallbackReason(): string | undefined {
    return this.name === "lru" ? LRU_IS_AHEAD : this.#forecaster.fallbackReason;
  }

  evictor(tier: TierView): Evictor {
    return this.#planner.evictor(tier);
  }

  async start(host: PolicyHost): Promise<void> {
    this.#host = this.#planner.host = host;
    const { atlas, motion } = this.play;
    const addAtlas = (json: unknown): void => {
      readAtlas(atlas, json, (id) => {
        const asset = host.asset(id);
        this.#planner.atlasIds.add(asset);
        return asset;
      });
      motion.assumeViewDistance(atlas.viewDistance);
      this.#schedule(true);
    };
    const remembered = host.memory.load(ATLAS_KEY).then((json) => {
      this.#atlasLoaded = true;
      try {
        if (json !== undefined) addAtlas(json);
      } catch (cause) {
        const message = `The stored atlas is damaged and will be learned again: ${messageOf(cause)}`;
        host.warn(new QuestCacheError("storage", message, { cause }));
      }
    });
    await Promise.all([remembered, this.#forecaster.start?.(host, addAtlas)]);
    this.#schedule(true);
  }

  onDescribe(asset: Asset): void {
    this.#planner.atlasIds.confirm(asset);
    // A description without sites leaves those of a trained atlas in place.
    if (asset.sites === NO_SITES) return;
    this.play.atlas.sites.describe(asset, asset.sites);
    this.#schedule(false);
  }

  onContext(context: Context): void {
    const change = this.#playNow().noteContext(context);
    if (change === "jump") {
      // The requests for the new place come in this very frame, before a worker could answer.
      this.#candidates.expire();
      const { due } = this.#gather();
      this.#planner.revalue(due, routeRule(this.play, due), this.play);
    }
    this.#schedule(change !== "walk");
  }

  onRequest(asset: Asset, position: Point | undefined): void {
    this.#playNow().noteRequest(asset, position);
    this.#planner.noteRequest(asset);
    if (this.#candidates.touch(asset)) this.#schedule(false);
  }

  onPlace(asset: Asset, position: Point): void {
    this.#playNow().notePlacement(asset, position);
  }

  onDemand(waiting: boolean): void {
    this.#planner.load.note(waiting, this.#playNow().now);
    // What was held back under load may be worth loading now.
    if (!waiting && this.#planner.load.shareAt(this.play.now) > 0.1) this.#schedule(false);
  }

  onRelease(asset: Asset): void {
    this.#playNow().noteRelease(asset);
    this.#planner.noteRelease(asset);
    this.#candidates.touch(asset);
  }

  onServe(asset: Asset, source: Source): void {
    this.#hasDownloaded ||= source === "network";
    this.#planner.noteServe(asset, source);
  }

  onPrefetch(asset: Asset, tier: TierName, source: Source): void {
    this.#planner.noteLoad(asset, tier, source);
  }

  onPrefetchError(asset: Asset, error: unknown): void {
    const warning = this.#planner.atlasIds.noteFailure(asset, error);
    if (!warning) return;
    this.#host?.warn(warning);
    this.#host?.prefetch([]);
  }

  onForget(asset: Asset): void {
    this.play.atlas.forget(asset);
    this.#planner.forget(asset);
    this.#candidates.forget(asset);
  }

  explain(asset: Asset, tier: TierName): string {
    if (!this.#planner.guards[tier]?.trusted) return "recently used";
    const paces = tier === "gpu" ? 4 : 40;
    const percent = Math.round(100 * this.#planner.forecastOf(asset).chanceWithin(paces));
    return `${percent}% likely to be needed within ${Math.round((paces * this.play.motion.paceMs) / 1000)} s`;
  }

  save(): void {
    // Saving before the stored atlas is read would replace it with an emptier one.
    if (!this.#atlasLoaded || !this.#host) return;
    this.#savedAt = this.#host.clock.now();
    this.#host.memory.save(ATLAS_KEY, writeAtlas(this.play.atlas, this.play.paces));
  }

  dispose(): void {
    this.#host = this.#planner.host = undefined;
    this.#cancelRefresh?.();
    this.#forecaster.dispose?.();
  }

  #playNow(): PlayHistory {
    if (this.#host) this.play.advanceTo(this.#host.clock.now());
    return this.play;
  }

  #schedule(urgent: boolean): void {
    const clock = this.#host?.clock;
    this.#stale = true;
    if (urgent) this.#candidates.expire();
    if (!clock || this.#forecasting) return;
    const usualMs = Math.max(REFRESH_PACES * this.play.motion.paceMs, this.#restMs);
    const gapMs = Math.max(urgent ? 0 : usualMs, LEAST_REFRESH_MS);
    const dueAt = Math.max(this.#refreshedAt + gapMs, clock.now() + FRAME_MS);
    // A first step after standing still looks like a crawl, and must not put forecasts off for long.
    if (this.#cancelRefresh && dueAt >= this.#dueAt - (urgent ? 0 : REARM_MS)) return;
    this.#cancelRefresh?.();
    this.#dueAt = dueAt;
    this.#cancelRefresh = clock.after(dueAt - clock.now(), () =>
      this.#host?.track(this.#refresh(clock)),
    );
  }

  async #refresh(clock: Clock): Promise<void> {
    const { load, lag } = this.#planner;
    this.#cancelRefresh = undefined;
    this.#refreshedAt = clock.now();
    lag.noteTimer(this.#refreshedAt - this.#dueAt);
    if (lag.isSaturated) this.#planner.standBack();
    if (this.#givesWay(clock)) return this.#schedule(false);
    this.#forecasting = true;
    try {
      if (clock.turn) await clock.turn();
      // A request may have come during that wait.
      if (this.#host && !this.#givesWay(clock)) await this.#forecast(clock);
    } finally {
      this.#forecasting = false;
      const { now, travel } = this.play;
      // These change as time passes, even while the player stands still.
      this.#stale ||= travel.msLeft(now) < Infinity || load.shareAt(now) > 0.1 || lag.isSaturated;
      if (this.#stale) this.#schedule(this.#isIndexing);
    }
  }

  /**
   * A forecast would slow down a request that needs the processor. A loading screen that waits for
   * downloads alone has time for one, and its wishes then use the link while shaders compile.
   */
  #givesWay(clock: Clock): boolean {
    const { load, parseLoad, lag } = this.#planner;
    const staleMs = clock.now() - this.#forecastAt;
    if (lag.isSaturated) return staleMs < GIVE_WAY_SATURATED_MS;
    if (!load.isOpening) return parseLoad.isWaiting && staleMs < GIVE_WAY_PARSING_MS;
    const hasTime = this.#hasDownloaded && !this.#hasOpeningForecast && !parseLoad.isWaiting;
    return !hasTime && staleMs < GIVE_WAY_OPENING_MS;
  }

  async #forecast(clock: Clock): Promise<void> {
    const { atlas, motion, now } = this.#playNow();
    this.#isIndexing = false;
    if (motion.place && motion.viewDistance) {
      atlas.sites.grid(motion.viewDistance);
      // A forecast from part of the index would take near assets for far ones.
      if ((this.#isIndexing = atlas.sites.incomplete)) return;
    }
    const { all, due } = this.#gather();
    this.#stale = false;
    this.#forecastAt = now;
    this.#hasOpeningForecast = this.#planner.load.isOpening;
    let awaitedMs = 0;
    if (due.length > 0) {
      const pending = this.#forecaster.forecast(this.play, due);
      const askedAt = clock.now();
      const chances = await pending;
      awaitedMs = clock.now() - askedAt;
      this.#planner.revalue(due, chances, this.play);
    }
    const { paceMs } = motion;
    const stepMs = Math.max(motion.interval.value ?? 0, this.#restMs);
    const step = Math.max(REFRESH_PACES, stepMs / paceMs);
    this.#planner.prefetch(all, this.play, { paceMs, step });
    this.#restMs = Math.min(REST_FACTOR * (clock.now() - now - awaitedMs), MOST_REST_MS);
    if (now - this.#savedAt > Math.max(SAVE_EVERY_MS, this.#savedAt / 2)) this.save();
  }

  #gather(): Batch {
    const { gpu, disk } = this.#planner.guards;
    const host = this.#host;
    this.play.scanSites();
    const tiers = [host?.gpu, gpu?.valueShadow, host?.disk, disk?.valueShadow];
    return this.#candidates.gather(
      this.play,
      tiers.filter((tier) => tier !== undefined),
    );
  }
}
