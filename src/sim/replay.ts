import { AssetMap } from "../core/asset-map.js";
import type { Asset } from "../core/asset.js";
import type { Files, Outcome, LoadSpec, Part, Template } from "../core/loading/backend.js";
import { CacheCore } from "../core/cache.js";
import type { QuestCacheError } from "../util/errors.js";
import type { Policy } from "../core/policy/policy.js";
import type { Runtime } from "../core/ports.js";
import type { DeviceProfile } from "../util/profiles.js";
import type { Lease } from "../core/loading/requests.js";
import type { Statistics } from "../core/statistics.js";
import type { SessionEvent, TraceEvent } from "../trace/events.js";
import { SPEC, SimulatedDevice, type Facts } from "./device.js";
import type { RunTotals } from "./run-totals.js";
import { VirtualClock } from "./virtual-clock.js";

/** What one player's browser keeps from visit to visit. */
export interface Belongings {
  /** Least recently used first. */
  files: { id: string; parts: readonly Part[] }[];
  readonly memory: Map<string, unknown>;
}

export interface ReplaySettings {
  readonly gpuBudget: number;
  readonly heapBudget: number;
  readonly diskBudget: number;
  readonly profile: DeviceProfile | undefined;
  readonly prefetch: boolean;
  readonly runtime: Runtime;
  readonly statistics: Statistics;
  readonly totals: RunTotals;
  /** The sizes of an asset that a policy prefetches before the session has mentioned it. */
  factsOf(id: string): Facts;
  warn(warning: QuestCacheError): void;
}

/** The game's side of one asset: the copies it holds, and releases that came before their load. */
class Holding implements Outcome<Lease<Template>> {
  lastUse = 0;
  readonly #leases: Lease<Template>[] = [];
  #releasesOwed = 0;

  resolve(lease: Lease<Template>): void {
    if (this.#releasesOwed === 0) {
      this.#leases.push(lease);
    } else {
      this.#releasesOwed--;
      lease.release();
    }
  }

  reject(error: unknown): void {
    throw error;
  }

  release(): void {
    const lease = this.#leases.pop();
    if (lease) lease.release();
    else this.#releasesOwed++;
  }

  releaseOnArrival(): void {
    this.#releasesOwed++;
  }
}

const PLAIN_REQUEST = { spec: SPEC };

/** Plays one session's events into the real core. */
export class Replay {
  readonly clock: VirtualClock;
  readonly cache: CacheCore<Files, Template, LoadSpec>;
  readonly #device: SimulatedDevice;
  readonly #belongings: Belongings;
  readonly #holdings = new AssetMap<Holding>();
  readonly #totals: RunTotals;
  #uses = 0;

  constructor(
    session: SessionEvent,
    policy: Policy,
    belongings: Belongings,
    settings: ReplaySettings,
  ) {
    const { memory } = (this.#belongings = belongings);
    const clock = (this.clock = new VirtualClock(Date.parse(session.startedAt ?? "") || 0));
    this.#device = new SimulatedDevice(
      clock,
      settings.profile,
      // A policy may prefetch while the cache is still being built, and then nothing is stored.
      (asset) => this.cache?.disk.has(asset) ?? false,
      (id) => settings.factsOf(id),
    );
    const cache = new CacheCore({
      ...settings,
      policy,
      clock,
      backend: this.#device,
      prefetching: settings.prefetch,
      memory: {
        load: (key) => Promise.resolve(memory.get(key)),
        save: (key, value) => void memory.set(key, structuredClone(value)),
      },
    });
    this.cache = cache;
    this.#totals = settings.totals;
    cache.observe(settings.totals.sessionObserver(clock));
    for (const { id, parts } of belongings.files) {
      const asset = cache.catalog.get(id);
      cache.restore(asset, parts);
      for (const { key } of parts) this.#device.sharedFiles.add(key);
      this.#use(asset);
    }
    if (session.viewDistance) cache.setContext({ viewDistance: session.viewDistance });
  }

  apply(event: Exclude<TraceEvent, SessionEvent>): void {
    const { cache } = this;
    if (event.type === "context") {
      cache.setContext(event);
      return;
    }
    const asset = cache.catalog.get(event.id);
    if (event.type === "asset") {
      this.#device.define(asset, event);
      cache.describe(event);
    } else if (event.type === "release") {
      this.#notePinned();
      this.#use(asset).release();
    } else {
      const holding = this.#use(asset);
      if (event.type === "use") holding.releaseOnArrival();
      const { position } = event;
      cache.request(asset, position ? { spec: SPEC, position } : PLAIN_REQUEST, holding);
    }
  }

  /** Lets waiting requests finish, so that each is counted, and then closes the tab. */
  async finish(): Promise<void> {
    const { cache } = this;
    cache.prefetching = false;
    do await cache.policyWork;
    while (!cache.idle && this.clock.step(Infinity));
    this.#notePinned();
    const lastUse = (asset: Asset): number => this.#holdings.get(asset)?.lastUse ?? 0;
    this.#belongings.files = cache.disk
      .assets()
      .toSorted((a, b) => lastUse(a) - lastUse(b))
      .map((asset) => ({ id: asset.id, parts: cache.disk.partsOf(asset) }));
    cache.dispose();
  }

  /** Pins are at their most just before one is released. */
  #notePinned(): void {
    const { pinnedBytes, heap } = this.cache.gpu;
    this.#totals.notePinned(pinnedBytes, heap.pinnedBytes);
  }

  #use(asset: Asset): Holding {
    let holding = this.#holdings.get(asset);
    if (!holding) this.#holdings.set(asset, (holding = new Holding()));
    holding.lastUse = ++this.#uses;
    return holding;
  }
}
