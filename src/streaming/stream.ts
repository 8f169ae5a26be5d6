import { QuestCacheError, type QuestCache } from "../index.js";
import { Builder } from "./builder.js";
import { Entry, SMALL_MODEL } from "./entry.js";
import { Hooks } from "./hooks.js";
import { LevelFile, type LevelSource } from "./level-file.js";
import type { Level, LevelProgress, Spawned, StreamOptions } from "./level.js";
import type { Model } from "./model.js";
import { Pacer } from "./pacer.js";
import { checkPlacement, expect, type Placement } from "./placements.js";
import { Retry } from "./retry.js";
import { SiteReporter } from "./site-reporter.js";
import { Spawner } from "./spawner.js";
import { DEFAULT_VIEW_DISTANCE, View } from "./view.js";

/** A model is worth downloading on while a placement of it is within this many view distances. */
const NEAR = 3;

/** Levels whose `ready` has rejected, and which still try to read their file. By its URL. */
const unread = new WeakMap<QuestCache, Map<string | undefined, Level>>();

/**
 * Spawns what comes into the player's view and releases what leaves it. The player is where
 * `cache.follow` or `setContext` says, or else at the active camera.
 * @param cache - The cache of the scene that the level goes into.
 * @param placements - The URL of a placements.json, its parsed JSON, or a list of placements.
 * @param options - The view distance, hooks and more. Every option has a default.
 * @returns The level, at once. It is disposed of with its scene.
 * @throws `invalid-argument` for a bad option or placement.
 * @example
 * ```ts
 * import { stream } from "questcache/streaming";
 *
 * const level = stream(cache, "levels/town/placements.json", { viewDistance: 100 });
 * await level.ready;
 * ```
 */
export function stream(
  cache: QuestCache,
  placements: LevelSource,
  options: StreamOptions = {},
): Level {
  const file = new LevelFile(cache, placements);
  for (const field of ["hysteresis", "frameBudgetMs"] as const) {
    const value = options[field] ?? 0;
    expect(typeof value === "number" && value >= 0, field, "a number of 0 or more", value);
  }
  // A game that tries again by itself must not end up with the level twice.
  unread.get(cache)?.get(file.url)?.dispose();
  return new StreamedLevel(cache, file, options);
}

class StreamedLevel implements Level {
  readonly ready: Promise<void>;
  readonly #cache: QuestCache;
  readonly #file: LevelFile;
  readonly #entries = new Map<Placement, Entry>();
  readonly #hooks: Hooks;
  readonly #view: View;
  readonly #sites: SiteReporter;
  readonly #builder: Builder;
  readonly #spawner: Spawner;
  readonly #pacer: Pacer;
  readonly #retry = new Retry();
  readonly #lifetime = new AbortController();
  readonly #awaitingIdle: (() => void)[] = [];
  /** The latest try at reading the file. */
  #opening: Promise<void>;
  #isOpen = false;
  #progress: LevelProgress = { inView: 0, spawned: 0, fraction: 0 };

  constructor(cache: QuestCache, file: LevelFile, options: StreamOptions) {
    const hooks = (this.#hooks = new Hooks(options));
    const view = (this.#view = new View(cache, options.hysteresis ?? 0.1));
    this.#cache = cache;
    this.#file = file;
    this.#pacer = new Pacer(cache, options.frameBudgetMs, (hasTime) => this.#update(hasTime));
    this.viewDistance =
      options.viewDistance ?? cache.inspect().context.viewDistance ?? DEFAULT_VIEW_DISTANCE;
    this.#sites = new SiteReporter(cache, file.url, () => view.distance);
    this.#spawner = new Spawner({
      cache,
      hooks,
      builder: (this.#builder = new Builder(cache, hooks)),
      isNear: (model) =>
        this.#entriesOf(model).some((entry) => view.distanceOf(entry) <= NEAR * view.distance),
      onMeasured: (model) => this.#refit(model),
      onWork: () => this.#pacer.soon(),
    });
    const { onBeforeRenderObservable, onDisposeObservable } = cache.scene;
    const onFrame = onBeforeRenderObservable.add(() => this.#onFrame());
    const onDispose = onDisposeObservable.add(() => this.dispose(), undefined, true);
    const stopObserving = cache.observe({ onContext: () => this.#pacer.soon() });
    this.#lifetime.signal.addEventListener("abort", () => {
      // An observer's own `remove` takes effect at once, which makes Babylon skip the next observer.
      onBeforeRenderObservable.remove(onFrame);
      onDisposeObservable.remove(onDispose);
      stopObserving();
    });
    if (cache.scene.isDisposed) this.dispose();
    this.ready = this.#opening = this.#open();
  }

  get placements(): Placement[] {
    return [...this.#entries.keys()];
  }

  get spawned(): Spawned[] {
    const all = [...this.#spawner.visits.values()].flatMap(({ spawned }) => spawned ?? []);
    return all.filter(({ root }) => !root.isDisposed());
  }

  get progress(): LevelProgress {
    return this.#progress;
  }

  get viewDistance(): number {
    return this.#view.distance;
  }

  set viewDistance(distance: number) {
    expect(typeof distance === "number" && distance > 0, "viewDistance", "above 0", distance);
    if (distance < Infinity) this.#cache.setContext({ viewDistance: distance });
    // A model that counted as a point may not be small beside a shorter distance.
    for (const entry of this.#entries.values()) entry.fit(this.#spawner.modelOf(entry).bounds);
    this.#view.setDistance(distance, this.#entries.values());
    this.#pacer.later();
  }

  add(placement: Placement): Placement {
    checkPlacement("placement", placement, this.#file.warn);
    this.#add(new Entry(placement, this.#file.urlOf(placement.model)));
    return placement;
  }

  move(placement: Placement, to: Parameters<Level["move"]>[1]): void {
    const entry = this.#entries.get(placement);
    expect(!!entry, "placement", "one of this level's", placement);
    if (!entry) return;
    const moved = { model: entry.url, zone: entry.zone, ...entry.pose, ...to };
    checkPlacement("to", moved, this.#file.warn);
    this.#view.remove(entry);
    entry.moveTo(moved, this.#spawner.modelOf(entry).bounds);
    this.#index(entry);
    const built = this.#spawner.visits.get(entry)?.built;
    built?.setPose(entry.pose);
    this.#spawner.hasChanged ||= !!built;
  }

  remove(placement: Placement): void {
    const entry = this.#entries.get(placement);
    if (!entry) return;
    this.#entries.delete(placement);
    this.#view.remove(entry);
    this.#sites.remove(entry);
    this.#spawner.modelOf(entry).batchOf(entry).size--;
    this.#spawner.leave(entry);
    this.#spawner.release();
    this.#pacer.later();
  }

  async settled(): Promise<void> {
    this.#retry.hurry();
    // Nothing can be shown without the file, so it is asked for now, whatever its fault was.
    this.#retry.resume();
    await this.#opening;
    this.#spawner.hurryRetries();
    await this.#caughtUp();
  }

  dispose(): void {
    if (this.#lifetime.signal.aborted) return;
    this.#lifetime.abort();
    this.#pacer.stop();
    this.#endRetries();
    this.#entries.clear();
    this.#spawner.dispose();
    this.#builder.dispose();
    this.#view.setDistance(this.#view.distance, []);
    this.#sites.dispose();
    for (const wake of this.#awaitingIdle.splice(0)) wake();
  }

  async #open(): Promise<void> {
    const { signal } = this.#lifetime;
    try {
      const file = this.#file.given ?? (await this.#file.download(signal));
      signal.throwIfAborted();
      this.#endRetries();
      this.#builder.open(file);
      for (const entry of this.#file.open(file)) this.#add(entry);
      this.#sites.flush();
      this.#isOpen = true;
      await this.#caughtUp();
    } catch (error) {
      if (signal.aborted) return;
      // A hotspot's login page or a deployment under way passes too. A bad placement does not.
      if (!(error instanceof QuestCacheError) || error.code === "invalid-argument") throw error;
      const next = new Promise<void>((resume) => this.#retry.pause(error, resume)).then(() =>
        signal.aborted ? undefined : this.#open(),
      );
      if (this.#retry.isAwaited) return await next;
      (this.#opening = next).catch(() => {});
      unread.set(this.#cache, (unread.get(this.#cache) ?? new Map()).set(this.#file.url, this));
      throw error;
    } finally {
      this.#pacer.isLoading = false;
    }
  }

  #endRetries(): void {
    const levels = unread.get(this.#cache);
    if (levels?.get(this.#file.url) === this) levels.delete(this.#file.url);
    this.#retry.succeed();
  }

  #caughtUp(): Promise<void> {
    if (this.#lifetime.signal.aborted) return Promise.resolve();
    this.#view.isCurrent = false;
    this.#pacer.later();
    return new Promise((wake) => this.#awaitingIdle.push(wake));
  }

  #entriesOf({ url }: Model): Entry[] {
    return [...(this.#sites.entries.get(url) ?? [])];
  }

  #add(entry: Entry): void {
    if (this.#entries.has(entry.placement) || this.#lifetime.signal.aborted) return;
    const model = this.#spawner.modelOf(entry);
    model.batchOf(entry).size++;
    if (model.bounds) entry.fit(model.bounds);
    this.#entries.set(entry.placement, entry);
    this.#index(entry);
  }

  /** A small model's origin is as good as its bounds, and it may have very many placements. */
  #refit(model: Model): void {
    const { min = [], max = [] } = model.bounds ?? {};
    const reach = Math.max(...[...min, ...max].map(Math.abs));
    for (const entry of this.#entriesOf(model)) {
      const size = reach * Math.max(...entry.pose.scale.map(Math.abs));
      if (entry.placement.bounds || size <= SMALL_MODEL * this.#view.distance) continue;
      this.#view.remove(entry);
      entry.fit(model.bounds);
      this.#index(entry);
    }
  }

  #index(entry: Entry): void {
    this.#view.add(entry);
    this.#sites.note(entry);
    this.#pacer.later();
  }

  #onFrame(): void {
    this.#pacer.onFrame();
    if (!this.#spawner.hasChanged || this.#lifetime.signal.aborted) return;
    this.#spawner.hasChanged = false;
    this.#hooks.call(undefined, (game) => game.onChange?.());
  }

  #update(hasTime: () => boolean): boolean {
    const spawner = this.#spawner;
    this.#view.look(spawner, (entry) => this.#entries.get(entry.placement) === entry);
    const isBehind = spawner.work(hasTime);
    this.#noteProgress();
    if (this.#awaitingIdle.length > 0 && this.#view.isCurrent && spawner.idle) {
      for (const wake of this.#awaitingIdle.splice(0)) wake();
    }
    return isBehind;
  }

  #noteProgress(): void {
    if (!this.#isOpen || this.#lifetime.signal.aborted) return;
    const { spawned, visits } = this.#spawner;
    const fraction = visits.size > 0 ? spawned / visits.size : 1;
    if (fraction === this.#progress.fraction && visits.size === this.#progress.inView) return;
    const progress = (this.#progress = { inView: visits.size, spawned, fraction });
    this.#hooks.call(undefined, (game) => game.onProgress?.(progress));
  }
}
