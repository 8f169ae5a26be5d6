import type { AbstractEngine } from "@babylonjs/core/Engines/abstractEngine.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { Asset } from "../core/asset.js";
import { CacheCore } from "../core/cache.js";
import { BrowserRuntime } from "../inference/browser/browser-runtime.js";
import { workerUrl } from "../inference/browser/runtime-files.js";
import { DownloadQueue } from "../storage/download-queue.js";
import { isUnderway } from "../storage/early-requests.js";
import { FileStore } from "../storage/file-store.js";
import type { CacheMode } from "../storage/download.js";
import { Http } from "../storage/http.js";
import type { Address } from "../storage/records.js";
import { disposedError, invalid, messageOf, QuestCacheError } from "../util/errors.js";
import { hashBytes } from "../util/bytes.js";
import { afterTimeout, withCodeDeadline } from "../util/tasks.js";
import type { TextureCreation } from "./detail/loose-images.js";
import type { TextureDetail } from "./detail/texture-detail.js";
import { defaultGpuBudget, realClock, watchPage } from "./device.js";
import { warningReporter } from "./diagnostics/warnings.js";
import { GameFiles } from "./files/game-files.js";
import { hasFaithfulBitmaps } from "./images/gpu-image.js";
import type { ImageHost } from "./images/image-link.js";
import type { Destination } from "./interception/load-spec.js";
import { absolute, addressOf, babylonTransport } from "./interception/urls.js";
import { bareAddressOf, fileAddressOf, sourceOf } from "./interception/urls.js";
import { listen } from "./internals/members.js";
import { Builder } from "./loading/build.js";
import { filesOf } from "./loading/fetch-parts.js";
import { FrameBudget } from "./loading/frame-budget.js";
import type { Core } from "./loading/job.js";
import { LoadSpecs } from "./loading/resolve.js";
import { GameManifest } from "./loading/manifest.js";
import { Pipeline, type PipelineHost } from "./loading/pipeline.js";
import { PlayWatcher } from "./loading/play-watcher.js";
import { Start } from "./loading/start.js";
import { Waits } from "./loading/waits.js";
import type { CheckedOptions } from "./options.js";
import { ModelWorker } from "./worker/model-worker.js";

export interface DownloadOptions {
  readonly signal: AbortSignal;
  readonly cache?: CacheMode | undefined;
  readonly maxBytes?: number;
  readonly bare?: boolean;
  readonly retries?: number;
}

const DEFAULT_DATABASE = "questcache";
const DEFAULT_TIMEOUT_MS = 15_000;
const MAX_UNUSED_ASSETS = 512;
/** Each stored asset takes a kilobyte or two of heap, which has to stay small beside that budget. */
const HEAP_BUDGET_PER_STORED_ASSET = 16_000;
const LEAST_STORED_ASSETS = 2048;

const shared = new WeakMap<object, Host>();

/** The part of a cache that needs no scene: the tiers and their policy, the store and the workers. */
export class Host implements PipelineHost {
  readonly options: CheckedOptions;
  readonly engine: AbstractEngine;
  readonly warn: ReturnType<typeof warningReporter>;
  readonly worker: ModelWorker;
  readonly store: FileStore;
  readonly downloads: DownloadQueue;
  readonly imageHost: ImageHost;
  readonly builder: Builder;
  readonly specs: LoadSpecs;
  readonly frames: FrameBudget;
  readonly runtime: BrowserRuntime;
  readonly manifest: GameManifest | undefined;
  readonly files: GameFiles;
  readonly pipeline: Pipeline;
  readonly core: Core;
  readonly play: PlayWatcher;
  readonly start: Start;
  readonly waits = new Waits();
  readonly filesOf = filesOf;
  readonly transport = babylonTransport;
  /** The scenes that have a cache on this host. */
  readonly scenes = new Set<Destination>();
  readonly ready: Promise<void>;
  /** Missing until its code has arrived, which only games that resize images download. */
  detail: TextureDetail | undefined;
  readonly #lifetime = new AbortController();
  readonly signal = this.#lifetime.signal;

  /** It keeps nothing of the scene but the traits that its first prefetches are parsed for. */
  private constructor(scene: Scene, options: CheckedOptions) {
    const { database = DEFAULT_DATABASE, timeoutMs = DEFAULT_TIMEOUT_MS } = options;
    const { gpuBudget = defaultGpuBudget(), heapBudget = gpuBudget } = options;
    const { manifest = (globalThis as { QUESTCACHE_MANIFEST?: string }).QUESTCACHE_MANIFEST } =
      (this.options = options);
    const engine = (this.engine = scene.getEngine());
    const warn = (this.warn = warningReporter(options.onWarning));
    const url = (): string => options.workerUrl ?? workerUrl();
    const worker = (this.worker = new ModelWorker({ url, database, warn }));
    const store = (this.store = new FileStore({
      database,
      budget: options.diskBudget,
      read: (hashes) => worker.call("read", hashes),
      warn,
    }));
    const http = new Http(babylonTransport, timeoutMs);
    this.downloads = new DownloadQueue({
      request: (attempt) => http.get(attempt),
      isUnderway,
      hash: (data) => worker.call("hash", data).catch(() => hashBytes(new Uint8Array(data))),
      after: afterTimeout,
    });
    this.imageHost = {
      engine,
      warn,
      onChange() {},
      async decode({ bytes, mimeType }) {
        if (!hasFaithfulBitmaps()) throw new Error("this browser's bitmaps differ from its images");
        return worker.call("decodeImage", bytes, mimeType);
      },
    };
    this.builder = new Builder(engine, this.imageHost);
    this.specs = new LoadSpecs(scene, this.builder.hidden, options.key);
    this.frames = new FrameBudget(engine);
    const turn = (): Promise<void> => this.frames.turn();
    const playing = (this.play = new PlayWatcher(engine, this.signal)).begun;
    this.runtime = new BrowserRuntime(options, this.download.bind(this), turn, playing);
    this.manifest = manifest ? new GameManifest(this, manifest) : undefined;
    this.files = new GameFiles(this, this.manifest);
    const pipeline = (this.pipeline = new Pipeline(this));
    const core = (this.core = new CacheCore({
      backend: pipeline,
      playing,
      policy: options.policy,
      clock: { ...realClock(), turn },
      memory: store,
      runtime: this.runtime,
      gpuBudget,
      heapBudget,
      diskBudget: store.initialBudget,
      maxUnusedAssets: MAX_UNUSED_ASSETS,
      prefetching: false,
      resolveId: absolute,
      warn,
    }));
    core.disk.maxAssets = Math.max(LEAST_STORED_ASSETS, heapBudget / HEAP_BUDGET_PER_STORED_ASSET);
    core.observe(this.runtime);
    core.observe(this.downloads);
    core.observe(this.play);
    core.observe({ onForget: ({ id }) => store.visit.forget(id) });
    store.visit.caches.add(core);
    this.#watchDevice();
    void this.loadDetail(false);
    const opened = Promise.all([store.open(core), this.manifest?.read]);
    this.start = new Start(this, pipeline, opened);
    this.ready = Promise.all([opened, core.policyReady]).then(() => {});
  }

  /** The engine's shared host if the options ask for that, and otherwise a new one. */
  static for(scene: Scene, options: CheckedOptions): Host {
    if (options.scope !== "engine") return new Host(scene, options);
    const engine = scene.getEngine();
    let host = Host.sharedBy(engine, options);
    if (!host) {
      shared.set(engine, (host = new Host(scene, options)));
      listen(engine.onDisposeObservable, host.dispose.bind(host));
    }
    return host;
  }

  /** Throws if it has another database, since one player must not be given the files of another. */
  static sharedBy(engine: AbstractEngine, options: CheckedOptions): Host | undefined {
    const host = shared.get(engine);
    const { database = DEFAULT_DATABASE } = host?.options ?? options;
    if ((options.database ?? database) === database) return host;
    throw invalid("database", `"${database}", as in this engine's first cache`, options.database);
  }

  /** Throws unless the URL has a lasting address. */
  address(field: string, url: unknown): Address {
    const found = typeof url === "string" && url ? addressOf(url, this.options.key) : undefined;
    if (found) return found;
    throw invalid(field, "the URL of a file on an http or https server, or in the app", url);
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
    const { signal, cache = "default", maxBytes, retries } = options;
    const url = absolute(location);
    const address = (!options.bare && fileAddressOf(sourceOf(url))) || bareAddressOf(url);
    const downloader = { signal, urgency: () => "request" as const, priority: () => Infinity };
    const { data } = await this.downloads.get({ address, cache, maxBytes, retries }, downloader);
    // Callers that share a download may each hand their bytes to a worker.
    return (data as ArrayBuffer).slice(0);
  }

  /** Gives undefined if the code fails to come. The next call asks for it again. */
  async loadDetail(hasLevels: boolean): Promise<TextureDetail | undefined> {
    const { textureDetail, maxTextureSize } = this.options;
    if (this.detail || !(hasLevels || textureDetail === "adaptive" || maxTextureSize)) {
      return this.detail;
    }
    const code = await withCodeDeadline(import("./detail/texture-detail.js")).catch(
      (cause: unknown) => {
        const message = `Images keep their full size without the cache's code: ${messageOf(cause)}`;
        if (!this.signal.aborted) this.warn(new QuestCacheError("unsupported", message, { cause }));
      },
    );
    if (code && !this.detail && !this.signal.aborted) {
      this.detail = new code.TextureDetail(this);
      for (const destination of this.scenes) this.detail.addScene(destination);
    }
    return this.detail;
  }

  /** Gives a texture that Babylon is making the levels of a progressive file. False if it cannot. */
  async serveTexture(url: string, creation: TextureCreation): Promise<boolean> {
    const reading = this.files.readerOf(url, { accepts: "level" })?.();
    const [detail, first] = await Promise.all([this.loadDetail(true), reading?.catch(() => {})]);
    return !!detail && !!first && detail.loose.serve(url, first, creation);
  }

  dispose(): void {
    if (this.signal.aborted) return;
    this.#lifetime.abort(disposedError("a file"));
    this.store.visit.caches.delete(this.core);
    this.core.dispose();
    this.detail?.dispose();
    this.builder.hidden.dispose();
    this.runtime.dispose();
    this.worker.dispose();
    this.store.close();
  }

  #watchDevice(): void {
    const { core, store, engine, signal } = this;
    // Live copies are rebuilt by Babylon. Templates are cheaper to parse again when they are needed.
    const dropTemplates = (): void => {
      this.builder.restores++;
      for (const asset of core.gpu.assets().slice()) core.expire(asset);
    };
    for (const event of [engine.onContextLostObservable, engine.onContextRestoredObservable]) {
      signal.addEventListener("abort", listen(event, dropTemplates));
    }
    watchPage(signal, {
      onMayPrefetch: (may) => (core.prefetcher.enabled = may && this.options.prefetch !== false),
      onOnline: () => core.prefetcher.retryFailed(),
      onHide() {
        core.save();
        store.writeNotes();
      },
      onFreeze: (frozen) => (store.suspended = frozen),
    });
  }
}
