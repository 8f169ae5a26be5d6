import type { QuestCache } from "../index.js";
import type { Entry } from "./entry.js";
import type { Spawned, StreamOptions } from "./level.js";
import { ModelStock, type Shown } from "./model-stock.js";
import type { Bounds } from "./placements.js";

/** Enough to fill a link, and few enough that the nearest models come first. */
const MAX_LOADING = 12;
/** A load makes its copy later, where it cannot be timed, so it is charged this much ahead. */
const COPY_MS = 1.5;

interface Visit {
  loading?: AbortController;
  shown?: Shown;
  spawned?: Spawned;
}

export interface SpawnerListener {
  onMeasured(url: string, bounds: Bounds): void;
  onLoadEnded(): void;
}

/** Puts the entries that are in view into the scene, and takes the others out, a little at a time. */
export class Spawner {
  /** Every entry that is in view. One whose model failed stays without, until it has left. */
  readonly visits = new Map<Entry, Visit>();
  readonly #cache: QuestCache;
  readonly #options: StreamOptions;
  readonly #listener: SpawnerListener;
  readonly #stocks = new Map<string, ModelStock>();
  /** Models on their way for an instance. Their other placements wait for that load. */
  readonly #awaited = new Set<ModelStock>();
  readonly #failed = new Set<string>();
  #waiting: Entry[] = [];
  readonly #leaving: (() => void)[] = [];
  #loading = 0;

  constructor(cache: QuestCache, options: StreamOptions, listener: SpawnerListener) {
    this.#cache = cache;
    this.#options = options;
    this.#listener = listener;
  }

  get idle(): boolean {
    return this.#waiting.length + this.#leaving.length + this.#loading === 0;
  }

  stockOf(url: string): ModelStock {
    const stock = this.#stocks.get(url) ?? new ModelStock(this.#cache, url);
    this.#stocks.set(url, stock);
    return stock;
  }

  enter(entry: Entry): void {
    this.visits.set(entry, {});
    this.#waiting.push(entry);
    this.#call(entry, () => this.#options.onEnter?.(entry.placement));
  }

  leave(entry: Entry): void {
    const visit = this.visits.get(entry);
    if (!visit) return;
    const { loading, shown, spawned } = visit;
    this.visits.delete(entry);
    loading?.abort();
    if (!loading && !shown) this.#waiting = this.#waiting.filter((other) => other !== entry);
    if (shown && spawned) {
      this.#leaving.push(() => {
        this.#call(entry, () => this.#options.onRelease?.(spawned));
        shown.release();
      });
    }
    this.#call(entry, () => this.#options.onLeave?.(entry.placement));
  }

  sort(distanceOf: (entry: Entry) => number): void {
    this.#waiting.sort((a, b) => distanceOf(a) - distanceOf(b));
  }

  /** Does at least one step. Releases go first, since they make room. True if time ran out. */
  work(isInBudget: () => boolean): boolean {
    if (this.#waiting.length + this.#leaving.length === 0) return false;
    let steps = 0;
    const hasTime = (): boolean => steps === 0 || isInBudget();
    for (; this.#leaving.length > 0 && hasTime(); steps++) this.#leaving.shift()?.();
    const later: Entry[] = [];
    // A hook may add or remove placements meanwhile.
    for (const entry of this.#waiting.splice(0)) {
      if (hasTime() && this.#start(entry, this.#loading < MAX_LOADING)) steps++;
      else later.push(entry);
    }
    this.#waiting = [...later, ...this.#waiting].filter((entry) => this.visits.has(entry));
    return !hasTime();
  }

  releaseNow(): void {
    for (const release of this.#leaving.splice(0)) release();
  }

  #start(entry: Entry, mayLoad: boolean): boolean {
    const visit = this.visits.get(entry);
    if (!visit) return true;
    const { instances = true } = this.#options;
    const stock = this.stockOf(entry.url);
    const asInstance =
      stock.mayBeInstanced &&
      !entry.placement.always &&
      (typeof instances === "function" ? instances(entry.placement) : instances);
    const instance = asInstance && stock.instance();
    if (instance) this.#show(entry, visit, instance);
    else if (!mayLoad || (asInstance && this.#awaited.has(stock))) return false;
    else void this.#load(entry, visit, stock, asInstance);
    return true;
  }

  async #load(entry: Entry, visit: Visit, stock: ModelStock, asInstance: boolean): Promise<void> {
    const { signal } = (visit.loading = new AbortController());
    const wasMeasured = !!stock.bounds;
    this.#loading++;
    this.#cache.frames.charge(COPY_MS);
    if (asInstance) this.#awaited.add(stock);
    try {
      const shown = await stock.load({ signal, position: entry.pose.position }, asInstance);
      visit.loading = undefined;
      if (signal.aborted) shown.release();
      else this.#show(entry, visit, shown);
      if (!wasMeasured && stock.bounds) this.#listener.onMeasured(entry.url, stock.bounds);
    } catch (error) {
      if (!signal.aborted) this.#fail(entry, error);
    } finally {
      this.#loading--;
      if (asInstance) this.#awaited.delete(stock);
      this.#listener.onLoadEnded();
    }
  }

  #show(entry: Entry, visit: Visit, shown: Shown): void {
    const { placement } = entry;
    const { root, meshes, animationGroups } = shown;
    const spawned = { placement, root, meshes, animationGroups };
    shown.setPose(entry.pose);
    root.name = String(placement.name ?? placement.model);
    // Physics reads the world matrices at once.
    for (const mesh of [root, ...meshes]) mesh.computeWorldMatrix(true);
    Object.assign(visit, { shown, spawned });
    this.#call(entry, () => this.#options.onSpawn?.(spawned));
  }

  /** Its other placements in view would only fail as well. */
  #fail(entry: Entry, error: unknown): void {
    this.#waiting = this.#waiting.filter(({ url }) => url !== entry.url);
    if (!this.#failed.has(entry.url)) this.#report(entry, error);
    this.#failed.add(entry.url);
  }

  #call(entry: Entry, hook: () => void): void {
    try {
      hook();
    } catch (error) {
      this.#report(entry, error);
    }
  }

  #report({ placement }: Entry, error: unknown): void {
    try {
      if (this.#options.onError) return this.#options.onError(error, placement);
    } catch (cause) {
      console.error(cause);
    }
    console.warn(`QuestCache: ${placement.name ?? placement.model}: ${String(error)}`);
  }
}
