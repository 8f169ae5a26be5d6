import type { Scene } from "@babylonjs/core/scene.js";
import type { Asset } from "../core/asset.js";
import { CacheCore } from "../core/cache.js";
import type { Point } from "../core/context.js";
import { invalid, type QuestCacheError } from "../util/errors.js";
import { BrowserRuntime } from "../inference/browser/browser-runtime.js";
import { workerUrl } from "../inference/browser/runtime-files.js";
import type { Address } from "../storage/records.js";
import { FileStore } from "../storage/file-store.js";
import { BabylonBackend } from "./loading/backend.js";
import { CopyPool } from "./copies/copy-pool.js";
import { CopyProvider } from "./copies/copy-provider.js";
import { Leftovers } from "./copies/leftovers.js";
import { SpareCopies } from "./copies/spare-copies.js";
import { warmUp } from "./copies/warm-up.js";
import { defaultGpuBudget, hasFaithfulBitmaps, realClock, watchPage } from "./device.js";
import { FrameBudget } from "./loading/frame-budget.js";
import { SceneImages } from "./images/scene-images.js";
import { intercept } from "./interception/intercept.js";
import { GltfLoadSpec } from "./interception/load-spec.js";
import { absolute, addressOf, babylonTransport } from "./interception/urls.js";
import { ModelFiles } from "./loading/model-files.js";
import { ModelSource, type Core } from "./loading/model-source.js";
import { watchPins } from "./diagnostics/pin-watch.js";
import { NodeFollower } from "./node-follower.js";
import type { CheckedOptions } from "./options.js";
import { TemplateFactory } from "./loading/template-factory.js";
import { SharedTemplate } from "./templates/template.js";
import { warningReporter } from "./diagnostics/warnings.js";
import { ModelWorker } from "./worker/model-worker.js";

/** The parts behind a `QuestCache`, wired to each other, to the scene and to the page. */
export interface Assembly {
  readonly core: Core;
  readonly storage: FileStore;
  readonly backend: BabylonBackend;
  readonly copies: CopyProvider;
  readonly leftovers: Leftovers;
  readonly runtime: BrowserRuntime;
  readonly follower: NodeFollower;
  readonly frames: FrameBudget;
  readonly ready: Promise<void>;
  /** Throws unless the URL is on a web server. */
  address(field: string, url: unknown): Address;
  assetAt(address: Address): Asset;
  warn(warning: QuestCacheError): void;
  dispose(): void;
}

const MAX_UNUSED_ASSETS = 512;
/** Each stored asset takes a kilobyte or two of heap, which has to stay small beside that budget. */
const STORED_ASSETS = { least: 2048, heapBudgetEach: 16_000 };

export function assemble(scene: Scene, options: CheckedOptions): Assembly {
  const { policy, key, database = "questcache" } = options;
  const { gpuBudget = defaultGpuBudget(), heapBudget = gpuBudget } = options;
  const warn = warningReporter(options.onWarning);
  const worker = new ModelWorker({
    url: () => options.workerUrl ?? workerUrl(),
    database,
    warn,
  });
  const storage = new FileStore({
    database,
    budget: options.diskBudget,
    http: { transport: babylonTransport, timeoutMs: options.timeoutMs ?? 15_000 },
    read: (hashes) => worker.call("read", hashes),
    warn,
  });
  const images = new SceneImages({
    engine: scene.getEngine(),
    warn,
    async decode({ bytes, mimeType }) {
      if (!hasFaithfulBitmaps()) throw new Error("this browser's bitmaps differ from its images");
      return worker.call("decodeImage", bytes, mimeType);
    },
    onChange: (link) => leftovers.update(link),
  });
  const files = new ModelFiles(storage, worker);
  const frames = new FrameBudget(scene.getEngine());
  const factory = new TemplateFactory({ scene, images, files, warn });
  const backend = new BabylonBackend({ scene, storage, files, factory, frames, key });
  const runtime = new BrowserRuntime(options);
  const core: Core = new CacheCore({
    backend,
    policy,
    clock: realClock(),
    memory: storage.memory,
    runtime,
    gpuBudget,
    heapBudget,
    diskBudget: storage.initialBudget,
    maxUnusedAssets: MAX_UNUSED_ASSETS,
    // A loader extension may wait for another load, so none may have to wait for a place.
    maxParses: Infinity,
    prefetching: false,
    resolveId: absolute,
    warn,
  });
  core.disk.maxAssets = Math.max(STORED_ASSETS.least, heapBudget / STORED_ASSETS.heapBudgetEach);

  const address = (field: string, url: unknown): Address => {
    const found = typeof url === "string" && url ? addressOf(url, key) : undefined;
    if (!found) throw invalid(field, "the URL of a model on an http or https server", url);
    return found;
  };
  const assetAt = ({ source, key: id }: Address): Asset => {
    const asset = core.catalog.get(id);
    backend.sources.set(asset, source);
    return asset;
  };
  const spares = new SpareCopies(core.gpu, frames);
  const pool = new CopyPool(core.gpu, spares);
  const leftovers = new Leftovers(scene, core.gpu);
  const onGone: Leftovers["adopt"] = (contents) => {
    if (factory.supported) leftovers.adopt(contents);
  };
  const source = new ModelSource({ scene, core, backend, factory, frames, assetAt, warn });
  const onPlace = (at: Address, position: Point): void => core.place(assetAt(at), position);
  const copies = new CopyProvider({ source, pool, spares, onGone, onPlace });
  const follower = new NodeFollower((position) => core.setContext({ position }));

  core.observe(runtime);
  core.observe({
    onPrefetch(asset, tier) {
      const template = tier === "gpu" && core.templateOf(asset);
      if (!(template instanceof SharedTemplate)) return;
      spares.expect(template, 1);
      warmUp(template, frames).catch(() => {});
    },
    onForget: ({ id }) => storage.source.forget(id),
  });
  const { onContextLostObservable, onContextRestoredObservable } = scene.getEngine();
  // Live copies are rebuilt by Babylon. Templates are cheaper to parse again when they are needed.
  const dropTemplates = (): void => {
    pool.clear();
    for (const asset of core.gpu.assets().slice()) core.expire(asset);
  };
  const observers = [
    scene.onDisposeObservable.add(() => dispose()),
    onContextLostObservable.add(dropTemplates),
    onContextRestoredObservable.add(() => {
      factory.restores++;
      dropTemplates();
    }),
  ];
  const stops = [
    intercept(scene, {
      accepts: (url) => addressOf(url, key) !== undefined,
      async load(call, settings, signal, progress) {
        follower.look();
        const spec = new GltfLoadSpec(call, settings, scene, key);
        return copies.load({ address: address("url", call.source), spec, signal, progress });
      },
      warn,
    }),
    watchPins(core.gpu, warn),
    watchPage({
      onMayPrefetch: (may) => (core.prefetching = may && options.prefetch !== false),
      onHide() {
        core.save();
        storage.writeNotes();
      },
      onFreeze: (frozen) => (storage.suspended = frozen),
    }),
  ];

  function dispose(): void {
    if (core.disposed) return;
    for (const stop of stops) stop();
    for (const observer of observers) observer.remove(true);
    follower.follow(null);
    leftovers.dispose();
    core.dispose();
    pool.clear();
    factory.hidden.dispose();
    runtime.dispose();
    worker.dispose();
    storage.close();
  }

  const ready = Promise.all([storage.open(core), core.policyReady]).then(() => {});
  return {
    core,
    storage,
    backend,
    copies,
    leftovers,
    runtime,
    follower,
    frames,
    ready,
    address,
    assetAt,
    warn,
    dispose,
  };
}
