import type { Scene } from "@babylonjs/core/scene.js";
import type { Asset } from "../core/asset.js";
import { CacheCore } from "../core/cache.js";
import { BrowserRuntime } from "../inference/browser/browser-runtime.js";
import { workerUrl } from "../inference/browser/runtime-files.js";
import { FileStore } from "../storage/file-store.js";
import type { CacheMode } from "../storage/http.js";
import type { Address } from "../storage/records.js";
import type { Cancel } from "../util/cancel.js";
import { invalid, messageOf, QuestCacheError } from "../util/errors.js";
import { hashBytes } from "../util/hash.js";
import { LazyModule } from "../util/lazy-module.js";
import { retryLater } from "../util/retry.js";
import { defaultGpuBudget, realClock, watchPage } from "./device.js";
import { warningReporter } from "./diagnostics/warnings.js";
import { Features } from "./features.js";
import type { GameFiles } from "./files/game-files.js";
import { hasFaithfulBitmaps } from "./images/bitmaps.js";
import type { ImageHost } from "./images/image-link.js";
import {
  absolute,
  addressOf,
  babylonTransport,
  bareAddressOf,
  fileAddressOf,
  sourceOf,
} from "./interception/urls.js";
import { hookFetch } from "./interception/file-hooks.js";
import { listen } from "./internals/listen.js";
import { BabylonBackend } from "./loading/backend.js";
import { FrameBudget } from "./loading/frame-budget.js";
import { LoadSpecs } from "./loading/load-specs.js";
import { ModelFetcher } from "./loading/model-fetcher.js";
import { ModelFiles } from "./loading/model-files.js";
import type { Core } from "./loading/model-source.js";
import { TemplateFactory } from "./loading/template-factory.js";
import { Waits } from "./loading/waits.js";
import type { CheckedOptions } from "./options.js";
import { HiddenScenes } from "./templates/hidden-scenes.js";
import { ModelWorker } from "./worker/model-worker.js";

export interface DownloadOptions {
  readonly signal: AbortSignal;
  readonly cache?: CacheMode | undefined;
  readonly maxBytes?: number;
  readonly bare?: boolean;
}

const MAX_UNUSED_ASSETS = 512;
/** Each stored asset takes a kilobyte or two of heap, which has to stay small beside that budget. */
const STORED_ASSETS = { least: 2048, heapBudgetEach: 16_000 };

const shared = new WeakMap<object, Host>();

/** The part of a cache that needs no scene: the tiers and their policy, the store and the workers. */
export class Host {
  readonly options: CheckedOptions;
  readonly core: Core;
  readonly store: FileStore;
  readonly specs: LoadSpecs;
  readonly factory: TemplateFactory;
  readonly frames: FrameBudget;
  readonly runtime: BrowserRuntime;
  readonly ready: Promise<void>;
  readonly warn: ReturnType<typeof warningReporter>;
  readonly templateCode: LazyModule<typeof import("./template-code.js")>;
  readonly imageHost: ImageHost;
  readonly waits = new Waits();
  readonly features: Features;
  /** Present with the `manifest` option. It resolves once that is read or has failed. */
  listed: Promise<GameFiles | undefined> | undefined;
  readonly #worker: ModelWorker;
  readonly #hidden: HiddenScenes;
  readonly #stops: Cancel[];
  /** Models that count as single-use for a passing reason, until their next try. */
  readonly #setBack = new Set<Asset>();
  #setbacks = 0;

  /** It keeps nothing of the scene but the traits that its first prefetches are parsed for. */
  private constructor(scene: Scene, options: CheckedOptions) {
    const { policy, key, database = "questcache" } = (this.options = options);
    const { gpuBudget = defaultGpuBudget(), heapBudget = gpuBudget } = options;
    const engine = scene.getEngine();
    const warn = (this.warn = warningReporter(options.onWarning));
    const templateCode = (this.templateCode = new LazyModule(
      () => import("./template-code.js"),
      (cause) => {
        const message = `Every model is parsed anew until the cache's code has arrived: ${messageOf(cause)}`;
        if (!core.disposed) warn(new QuestCacheError("unsupported", message, { cause }));
      },
    ));
    const url = (): string => options.workerUrl ?? workerUrl();
    const worker = (this.#worker = new ModelWorker({ url, database, code: templateCode, warn }));
    const store = (this.store = new FileStore({
      database,
      budget: options.diskBudget,
      transport: babylonTransport,
      timeoutMs: options.timeoutMs ?? 15_000,
      read: (hashes) => worker.call("read", hashes),
      hash: (data) => worker.call("hash", data).catch(() => hashBytes(new Uint8Array(data))),
      warn,
    }));
    const hidden = (this.#hidden = new HiddenScenes(engine));
    const imageHost: ImageHost = (this.imageHost = {
      engine,
      warn,
      onChange() {},
      async decode({ bytes, mimeType }) {
        if (!hasFaithfulBitmaps()) throw new Error("this browser's bitmaps differ from its images");
        return worker.call("decodeImage", bytes, mimeType);
      },
    });
    const specs = (this.specs = new LoadSpecs(scene, hidden, key));
    const files = new ModelFiles(store, worker);
    const factory = (this.factory = new TemplateFactory({
      hidden,
      imageHost,
      files,
      templateCode,
      detail: async () => (sizesImages ? features.loadDetail() : features.detail),
      warn,
    }));
    const frames = (this.frames = new FrameBudget(engine));
    const fetcher = new ModelFetcher(store, worker, warn);
    const turn = (): Promise<void> => frames.turn();
    this.runtime = new BrowserRuntime(options, this.download.bind(this), turn);
    const { waits } = this;
    const { textureDetail: mode, maxTextureSize } = options;
    const sizesImages = mode === "adaptive" || maxTextureSize !== undefined;
    const features: Features = (this.features = new Features(
      templateCode,
      () => ({ core, store, specs, fetcher, files, waits, frames, options, warn }),
      () => ({ engine, tier: core.gpu, frames, worker, mode, maxTextureSize, warn }),
    ));
    const packed = async (): Promise<GameFiles["packed"]> => (await this.listed)?.packed;
    const core: Core = (this.core = new CacheCore({
      backend: new BabylonBackend({
        store,
        specs,
        fetcher,
        factory,
        frames,
        waits,
        key,
        packed,
        onSetback: (asset) => this.#tryAgainLater(asset),
      }),
      policy,
      clock: { ...realClock(), turn },
      memory: store.memory,
      runtime: this.runtime,
      gpuBudget,
      heapBudget,
      diskBudget: store.initialBudget,
      maxUnusedAssets: MAX_UNUSED_ASSETS,
      // A loader extension may wait for another load, so none may have to wait for a place.
      maxParses: Infinity,
      prefetching: false,
      resolveId: absolute,
      warn,
    }));
    core.disk.maxAssets = Math.max(STORED_ASSETS.least, heapBudget / STORED_ASSETS.heapBudgetEach);
    core.observe(this.runtime);
    store.visit.caches.add(core);
    core.observe({ onForget: ({ id }) => store.visit.forget(id) });

    // Live copies are rebuilt by Babylon. Templates are cheaper to parse again when they are needed.
    const dropTemplates = (): void => {
      factory.restores++;
      for (const asset of core.gpu.assets().slice()) core.expire(asset);
    };
    this.#stops = [
      listen(engine.onContextLostObservable, dropTemplates),
      listen(engine.onContextRestoredObservable, dropTemplates),
      watchPage({
        onMayPrefetch: (may) => (core.prefetching = may && options.prefetch !== false),
        onOnline: () => core.retryFailed(),
        onHide() {
          core.save();
          store.writeNotes();
        },
        onFreeze: (frozen) => (store.suspended = frozen),
      }),
    ];
    if (sizesImages) void features.loadDetail();
    const { manifest = (globalThis as { QUESTCACHE_MANIFEST?: string }).QUESTCACHE_MANIFEST } =
      options;
    if (manifest) {
      this.#list(manifest, 0);
      this.#stops.push(hookFetch(() => this.listed));
    }
    if (options.scope === "engine") {
      shared.set(engine, this);
      listen(engine.onDisposeObservable, () => this.dispose());
    }
    this.ready = Promise.all([store.open(core), core.policyReady, this.listed]).then(() => {});
  }

  /** The engine's shared host if the options ask for that, and otherwise a new one. */
  static for(scene: Scene, options: CheckedOptions): Host {
    return (
      (options.scope === "engine" && shared.get(scene.getEngine())) || new Host(scene, options)
    );
  }

  /** Throws unless the URL has a lasting address. */
  address(field: string, url: unknown): Address {
    const found = typeof url === "string" && url ? addressOf(url, this.options.key) : undefined;
    if (!found)
      throw invalid(field, "the URL of a file on an http or https server, or in the app", url);
    return found;
  }

  assetAt({ source, key }: Address): Asset {
    const { catalog } = this.core;
    const asset = catalog.get(key);
    catalog.update(asset, { source });
    return asset;
  }

  /**
   * The one way to a file that no tier keeps. A game's file takes the game's hooks and headers, and
   * one of the package's own, which may lie on a CDN, goes `bare`.
   */
  async download(location: string, options: DownloadOptions): Promise<ArrayBuffer> {
    const { signal, cache = "default", maxBytes } = options;
    const url = absolute(location);
    const address = (!options.bare && fileAddressOf(sourceOf(url))) || bareAddressOf(url);
    const request = { address, cache, signal, maxBytes, isAwaited: () => true };
    return (await this.store.http.get(request)).data as ArrayBuffer;
  }

  dispose(): void {
    if (this.core.disposed) return;
    for (const stop of this.#stops) stop();
    this.store.visit.caches.delete(this.core);
    this.core.dispose();
    this.features.dispose();
    this.#hidden.dispose();
    this.runtime.dispose();
    this.#worker.dispose();
    this.store.close();
  }

  /** A single-use model is not prefetched to the GPU, so nothing else would find that it can be. */
  #tryAgainLater(asset: Asset): void {
    const assets = this.#setBack;
    const retry = (): void => {
      for (const each of assets) this.core.catalog.update(each, { isSingleUse: false });
      assets.clear();
    };
    if (assets.size === 0 && !this.core.disposed)
      this.#stops.push(retryLater(this.#setbacks++, retry));
    assets.add(asset);
  }

  /** Reads the manifest. If the code for that fails to come, loads go on, and it is asked for again. */
  #list(manifest: string, failures: number): void {
    this.listed = this.features.loadFiles().then(async (files) => {
      if (files) await files.open(manifest);
      else if (!this.core.disposed) {
        this.#stops.push(retryLater(failures, () => this.#list(manifest, failures + 1)));
      }
      return files;
    });
  }
}
