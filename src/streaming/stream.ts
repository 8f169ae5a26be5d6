import type { Point, QuestCache } from "../index.js";
import { EntryGrid } from "./entry-grid.js";
import { Entry, SMALL_MODEL } from "./entry.js";
import type { Level, Spawned, StreamOptions } from "./level.js";
import { Pacer } from "./pacer.js";
import { checkFile, checkPlacement, expect, fetchPlacements, pointOf } from "./placements.js";
import type { Bounds, Placement, PlacementsFile } from "./placements.js";
import { SiteReporter } from "./site-reporter.js";
import { Spawner } from "./spawner.js";

/** What is in view is worked out again after a step of this share of the view distance. */
const STEP = 0.02;

/**
 * Spawns what comes into the player's view and releases what leaves it. The player is where
 * `cache.follow` or `setContext` says, or else at the active camera.
 *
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
  placements: string | URL | readonly Placement[] | PlacementsFile,
  options: StreamOptions = {},
): Level {
  expect(typeof cache?.spawn === "function", "cache", "a QuestCache", typeof cache);
  for (const field of ["hysteresis", "frameBudgetMs"] as const) {
    const value = options[field] ?? 0;
    expect(typeof value === "number" && value >= 0, field, "a number of 0 or more", value);
  }
  return new StreamedLevel(cache, placements, options);
}

class StreamedLevel implements Level {
  readonly ready: Promise<void>;
  readonly #cache: QuestCache;
  readonly #options: StreamOptions;
  readonly #entries = new Map<Placement, Entry>();
  readonly #sites: SiteReporter;
  readonly #spawner: Spawner;
  readonly #pacer: Pacer;
  readonly #lifetime = new AbortController();
  readonly #warned = new Set<string>();
  readonly #awaitingIdle: (() => void)[] = [];
  readonly #base: URL | undefined;
  #grid!: EntryGrid;
  #viewDistance!: number;
  #seenFrom: { readonly zone: string | undefined; readonly position: Point } | undefined;

  constructor(cache: QuestCache, source: Parameters<typeof stream>[1], options: StreamOptions) {
    const isUrl = typeof source === "string" || source instanceof URL;
    const given = isUrl ? undefined : checkFile(source, this.#warn);
    this.#cache = cache;
    this.#options = options;
    this.#base = isUrl ? new URL(source, globalThis.document?.baseURI ?? location.href) : undefined;
    this.#pacer = new Pacer(cache, options.frameBudgetMs, (hasTime) => this.#update(hasTime));
    this.viewDistance = options.viewDistance ?? cache.inspect().context.viewDistance ?? 100;
    this.#sites = new SiteReporter(cache, () => this.#viewDistance);
    this.#spawner = new Spawner(cache, options, {
      onMeasured: (url, bounds) => this.#refit(url, bounds),
      onLoadEnded: () => this.#pacer.soon(),
    });
    const { onBeforeRenderObservable, onDisposeObservable } = cache.scene;
    const onFrame = onBeforeRenderObservable.add(() => this.#pacer.onFrame());
    const onDispose = onDisposeObservable.add(() => this.dispose(), undefined, true);
    const stopObserving = cache.observe({ onContext: () => this.#pacer.soon() });
    this.#lifetime.signal.addEventListener("abort", () => {
      // An observer's own `remove` takes effect at once, which makes Babylon skip the next observer.
      onBeforeRenderObservable.remove(onFrame);
      onDisposeObservable.remove(onDispose);
      stopObserving();
    });
    this.ready = this.#open(given);
  }

  get placements(): Placement[] {
    return [...this.#entries.keys()];
  }

  get spawned(): Spawned[] {
    return [...this.#spawner.visits.values()].flatMap(({ spawned }) => spawned ?? []);
  }

  get viewDistance(): number {
    return this.#viewDistance;
  }

  set viewDistance(distance: number) {
    expect(typeof distance === "number" && distance > 0, "viewDistance", "above 0", distance);
    this.#viewDistance = distance;
    if (distance < Infinity) this.#cache.setContext({ viewDistance: distance });
    this.#grid = new EntryGrid(distance);
    for (const entry of this.#entries.values()) this.#grid.add(entry);
    this.#lookAgain();
  }

  add(placement: Placement): Placement {
    checkPlacement("placement", placement, this.#warn);
    this.#add(placement, false);
    return placement;
  }

  move(placement: Placement, to: Parameters<Level["move"]>[1]): void {
    const entry = this.#entries.get(placement);
    expect(!!entry, "placement", "one of this level's", placement);
    if (!entry) return;
    const moved = { model: entry.url, zone: entry.zone, ...entry.pose, ...to };
    checkPlacement("to", moved, this.#warn);
    this.#change(entry, () => entry.moveTo(moved, this.#spawner.stockOf(entry.url).bounds));
    this.#spawner.visits.get(entry)?.shown?.setPose(entry.pose);
  }

  remove(placement: Placement): void {
    const entry = this.#entries.get(placement);
    if (!entry) return;
    this.#entries.delete(placement);
    this.#grid.remove(entry);
    this.#sites.remove(entry);
    this.#spawner.leave(entry);
    this.#spawner.releaseNow();
  }

  async settled(): Promise<void> {
    await this.ready;
    await this.#caughtUp();
  }

  dispose(): void {
    if (this.#lifetime.signal.aborted) return;
    this.#lifetime.abort();
    this.#pacer.stop();
    for (const entry of this.#spawner.visits.keys()) this.#spawner.leave(entry);
    this.#spawner.releaseNow();
    this.#sites.dispose();
    this.#entries.clear();
    for (const wake of this.#awaitingIdle.splice(0)) wake();
  }

  async #open(given: PlacementsFile | undefined): Promise<void> {
    const { signal } = this.#lifetime;
    try {
      const file =
        given ?? checkFile(await fetchPlacements(String(this.#base), signal), this.#warn);
      signal.throwIfAborted();
      const assets = (file.assets ?? []).map((asset) => ({
        ...asset,
        id: asset?.id && this.#urlOf(asset.id),
      }));
      this.#cache.describe({ format: "questcache-manifest", version: 1, assets });
      const mirrored = file.handedness === "left" && this.#cache.scene.useRightHandedSystem;
      for (const placement of file.placements) this.#add(placement, mirrored);
      this.#sites.flush();
      await this.#caughtUp();
    } catch (error) {
      if (!signal.aborted) throw error;
    } finally {
      this.#pacer.isLoading = false;
    }
  }

  #caughtUp(): Promise<void> {
    if (this.#lifetime.signal.aborted) return Promise.resolve();
    this.#lookAgain();
    return new Promise((wake) => this.#awaitingIdle.push(wake));
  }

  #urlOf(model: string): string {
    return this.#base ? new URL(model, this.#base).href : model;
  }

  #add(placement: Placement, mirrored: boolean): void {
    if (this.#entries.has(placement) || this.#lifetime.signal.aborted) return;
    const entry = new Entry(placement, this.#urlOf(placement.model), mirrored);
    const stock = this.#spawner.stockOf(entry.url);
    stock.sourceScale ??= entry.pose.scale;
    if (stock.bounds) entry.fit(stock.bounds);
    this.#entries.set(placement, entry);
    this.#index(entry);
  }

  /** A small model's origin is as good as its bounds, and it may have very many placements. */
  #refit(url: string, bounds: Bounds): void {
    const reach = Math.max(...[...bounds.min, ...bounds.max].map(Math.abs));
    for (const entry of this.#sites.entriesOf(url)) {
      if (entry.placement.bounds) continue;
      const [x, y, z] = entry.pose.scale;
      const size = reach * Math.max(Math.abs(x), Math.abs(y), Math.abs(z));
      if (size > SMALL_MODEL * this.#viewDistance) this.#change(entry, () => entry.fit(bounds));
    }
  }

  #change(entry: Entry, change: () => void): void {
    this.#grid.remove(entry);
    change();
    this.#index(entry);
  }

  #index(entry: Entry): void {
    this.#grid.add(entry);
    this.#sites.note(entry);
    this.#lookAgain();
  }

  #lookAgain(): void {
    this.#seenFrom = undefined;
    this.#pacer.later();
  }

  #update(hasTime: () => boolean): void {
    const spawner = this.#spawner;
    this.#look();
    if (spawner.work(hasTime)) this.#pacer.later();
    if (spawner.idle && this.#seenFrom) for (const wake of this.#awaitingIdle.splice(0)) wake();
  }

  #look(): void {
    const { zone, position = this.#cameraPosition() } = this.#cache.inspect().context;
    const view = this.#viewDistance;
    const before = this.#seenFrom;
    const step = before && Math.hypot(...position.map((part, at) => part - before.position[at]));
    if (step !== undefined && step < STEP * view && zone === before?.zone) return;
    this.#seenFrom = { zone, position };
    const distanceOf = (entry: Entry): number => {
      if (zone !== undefined && (entry.zone ?? zone) !== zone) return NaN;
      return entry.placement.always ? 0 : entry.distanceFrom(position);
    };
    const spawner = this.#spawner;
    const reach = view * (1 + (this.#options.hysteresis ?? 0.1));
    for (const entry of spawner.visits.keys()) {
      if (!(distanceOf(entry) <= reach)) spawner.leave(entry);
    }
    this.#grid.near(position, view, (entry) => {
      if (distanceOf(entry) <= view && !spawner.visits.has(entry)) spawner.enter(entry);
    });
    spawner.sort(distanceOf);
  }

  #cameraPosition(): Point {
    const matrix = this.#cache.scene.activeCamera?.computeWorldMatrix();
    return pointOf(matrix?.getTranslation().asArray() ?? [0, 0, 0]);
  }

  readonly #warn = (message: string): void => {
    if (!this.#warned.has(message)) console.warn(`QuestCache: in the placements, ${message}`);
    this.#warned.add(message);
  };
}
