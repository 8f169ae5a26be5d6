import type { InstantiatedEntries } from "@babylonjs/core/assetContainer.js";
import type { Node } from "@babylonjs/core/node.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { Asset, AssetDescription, Site } from "../core/asset.js";
import { checkObject, optional } from "../util/checks.js";
import { checkPoint, type ContextUpdate, type PointLike } from "../core/context.js";
import { disposedError, invalid, QuestCacheError } from "../util/errors.js";
import type { Observer, TierName } from "../core/policy/policy.js";
import { CONTEXT_SHAPE, DESCRIPTION_SHAPE, typoHints } from "../util/typo-hints.js";
import type { Stats } from "../core/statistics.js";
import { CONTENT_VERSION_PATTERN } from "../prepare/manifest-version.js";
import { abortable } from "./loading/abortable.js";
import { assemble, type Assembly } from "./assemble.js";
import { isIntercepted } from "./interception/intercept.js";
import type { Copy } from "./copies/copy.js";
import type { InstantiateArguments } from "./copies/shared-containers.js";
import type { Inspection } from "./diagnostics/inspection.js";
import { latencyProbe, withProbeOptions } from "./diagnostics/latency-probe.js";
import { checkDescriptions, type Manifest } from "./manifest.js";
import { checkLoadOptions, checkOptions } from "./options.js";
import type { LoadOptions, QuestCacheOptions } from "./options.js";

export interface SpawnOptions extends LoadOptions {
  /** Where to put the model. The policy learns the asset's sites from it. */
  position?: PointLike;
}

export interface PrefetchOptions extends LoadOptions {
  /** `"gpu"`, the default, also parses the model. `"disk"` only downloads it. */
  tier?: TierName;
}

const caches = new WeakMap<Scene, QuestCache>();

/**
 * Caches a scene's glTF and GLB models on the GPU and in IndexedDB.
 *
 * @example
 * ```ts
 * const cache = QuestCache.attach(scene, { gpuBudget: "256MB", diskBudget: "1GB" });
 * await ImportMeshAsync("models/wolf.glb", scene); // unchanged, and now cached
 * ```
 */
export class QuestCache {
  /** The disk index is open, and the policy runs or has fallen back. It never rejects. */
  readonly ready: Promise<void>;
  readonly scene: Scene;
  readonly #parts: Assembly;

  private constructor(scene: Scene, parts: Assembly) {
    this.scene = scene;
    this.#parts = parts;
    this.ready = parts.ready;
  }

  /** @internal The account of the main thread's time, which streaming spends from. */
  get frames(): Assembly["frames"] {
    return this.#parts.frames;
  }

  /** Starts caching the scene's loads at once. A scene has one cache, which is disposed with it. */
  static attach(scene: Scene, options: QuestCacheOptions = {}): QuestCache {
    if (typeof scene?.addPendingData !== "function" || scene.isDisposed) {
      throw invalid("scene", "a Babylon Scene that is not disposed", scene);
    }
    const checked = checkOptions(withProbeOptions(options));
    if (QuestCache.of(scene)) {
      const message = "scene has a cache already. Use that one, or dispose it first.";
      throw new QuestCacheError("invalid-argument", message);
    }
    const cache = new QuestCache(scene, assemble(scene, checked));
    caches.set(scene, cache);
    latencyProbe()?.onAttach(cache);
    return cache;
  }

  /** The scene's cache, if it has one. */
  static of(scene: Scene): QuestCache | undefined {
    return isIntercepted(scene) ? caches.get(scene) : undefined;
  }

  /**
   * Puts a model in the scene by the fastest path: a released copy is reused.
   *
   * @example
   * ```ts
   * const wolf = await cache.spawn("models/wolf.glb", { position: [12, 0, 66], signal });
   * wolf.release();
   * ```
   */
  async spawn(url: string, options: SpawnOptions = {}): Promise<Copy> {
    const { core, backend, follower, copies } = this.#parts;
    const checked = checkLoadOptions(options);
    const position = optional("position", options.position, checkPoint);
    const address = this.#parts.address("url", url);
    if (core.disposed) throw disposedError(address.key);
    const spec = await backend.plainSpec(url);
    follower.look();
    return copies.spawn({ ...checked, address, spec, position });
  }

  /**
   * The awaitable twin of `container.instantiateModelsToScene`, for games that preloaded containers.
   *
   * @example
   * ```ts
   * const entries = await cache.instantiate("models/wolf.glb", (name) => name);
   * entries.dispose(); // releases the pin
   * ```
   */
  async instantiate(url: string, ...args: InstantiateArguments): Promise<InstantiatedEntries> {
    const { core, backend, follower, copies } = this.#parts;
    const address = this.#parts.address("url", url);
    if (core.disposed) throw disposedError(address.key);
    const spec = await backend.plainSpec(url, undefined, "container");
    follower.look();
    return copies.instantiate({ address, spec }, args);
  }

  /**
   * Tells the policy where the player is and what they are doing. A field left out keeps its value.
   *
   * @example
   * ```ts
   * cache.setContext({
   *   zone: "vale",
   *   quests: [{ id: "wolves", step: "hunt", waypoints: [[10, 0, 70]] }], // tracked quest first
   * });
   * ```
   */
  setContext(update: ContextUpdate): void {
    this.#parts.core.setContext(update);
    typoHints(update, CONTEXT_SHAPE, this.#warnOfTypo);
  }

  /** Takes the player's position from a mesh, transform node or camera. `null` stops that. */
  follow(node: Node | null): void {
    this.#parts.follower.follow(this.#parts.core.disposed ? null : node);
  }

  /**
   * Says where assets stand, and which version of each is current. It also takes a manifest.
   *
   * @example
   * ```ts
   * cache.describe([{ id: "models/wolf.glb", sites: [{ zone: "vale", position: [12, 0, 66] }] }]);
   * cache.describe(await (await fetch("models/manifest.json")).json());
   * ```
   */
  describe(assets: readonly AssetDescription[] | Manifest): void {
    const parts = this.#parts;
    const descriptions = checkDescriptions(assets);
    const addresses = descriptions.map(({ id }, index) => parts.address(`assets[${index}].id`, id));
    const isManifest = !Array.isArray(assets);
    typoHints("format" in assets ? assets.assets : assets, DESCRIPTION_SHAPE, this.#warnOfTypo);
    // Entries for one asset add up: a level lists an inn once for each place where it stands.
    const allSites = new Map<string, Site[]>();
    descriptions.forEach(({ sites }, index) => {
      if (!sites) return;
      const list = allSites.get(addresses[index].key);
      if (list) for (const site of sites) list.push(site);
      else allSites.set(addresses[index].key, sites.slice());
    });
    descriptions.forEach((description, index) => {
      const asset = parts.assetAt(addresses[index]);
      if (isManifest && CONTENT_VERSION_PATTERN.test(description.version ?? "")) {
        parts.backend.hashedVersions.set(asset, description.version);
      }
      parts.core.describe({ ...description, id: asset.id, sites: allSites.get(asset.id) });
    });
  }

  /** Loads a model ahead of its request, behind any that are waiting. A full tier may refuse it. */
  async prefetch(url: string, options: PrefetchOptions = {}): Promise<void> {
    const { signal, priority = 0 } = checkLoadOptions(options);
    const { tier = "gpu" } = options;
    if (tier !== "gpu" && tier !== "disk") throw invalid("tier", '"gpu" or "disk"', tier);
    const asset = this.#asset(url);
    return abortable(asset, signal, (outcome) =>
      this.#parts.core.prefetch(asset, tier, priority, outcome),
    );
  }

  /**
   * Keeps a model on the GPU, from whenever it is loaded until the returned function is called.
   *
   * @example
   * ```ts
   * const unpin = cache.pin("models/mount.glb");
   * await cache.prefetch("models/mount.glb");
   * unpin();
   * ```
   */
  pin(url: string): () => void {
    const { gpu } = this.#parts.core;
    const asset = this.#asset(url);
    let pinned = true;
    gpu.pin(asset);
    return () => {
      if (pinned) gpu.unpin(asset);
      pinned = false;
    };
  }

  /** Forgets a model in both tiers, so that its next load asks the server. Live copies stay. */
  invalidate(url: string): Promise<void> {
    const { core, storage } = this.#parts;
    const asset = this.#asset(url);
    storage.source.forceRevalidation(asset.id);
    core.invalidate(asset);
    return storage.written();
  }

  /** Forgets every model in both tiers. Live copies, and what the policy has learned, stay. */
  async clear(): Promise<void> {
    const { core, storage, runtime } = this.#parts;
    storage.clear();
    core.clear();
    if (storage.initialBudget === 0) await runtime.clear();
    await storage.written();
  }

  /** Resolves when no load, write or eviction is pending. */
  async settled(): Promise<void> {
    const { core, storage } = this.#parts;
    do await Promise.all([core.settled(), storage.written()]);
    while (!core.idle || !storage.idle);
  }

  stats(): Stats {
    return this.#parts.core.stats();
  }

  /** Starts the counts and the waits of `stats()` again, as after a loading screen. */
  resetStats(): void {
    this.#parts.core.statistics.reset();
  }

  /** Hears of requests, loads and evictions until the returned function is called. */
  observe(observer: Observer): () => void {
    checkObject("observer", observer);
    return this.#parts.core.observe(observer);
  }

  inspect(): Inspection {
    const { core, leftovers, runtime } = this.#parts;
    return {
      leftoverBytes: leftovers.bytes,
      inference: runtime.name,
      context: core.context,
      assets: core.catalog.all,
      gpu: core.gpu,
      disk: core.disk,
      wishes: core.wishes,
      copies: (asset) => core.copies(asset),
      explain: (asset, tier) => core.policy.explain?.(asset, tier),
    };
  }

  /** Frees what the cache holds and rejects waiting loads. Live copies and stored files stay. */
  dispose(): void {
    this.#parts.dispose();
  }

  readonly #warnOfTypo = (message: string): void =>
    this.#parts.warn(new QuestCacheError("invalid-argument", message));

  #asset(url: unknown): Asset {
    return this.#parts.assetAt(this.#parts.address("url", url));
  }
}
