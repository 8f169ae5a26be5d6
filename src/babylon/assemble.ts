import type { Scene } from "@babylonjs/core/scene.js";
import type { Asset } from "../core/asset.js";
import { Cache } from "../core/cache.js";
import { invalid, type QuestCacheError } from "../core/errors.js";
import { browserRuntime } from "../inference/browser/browser-runtime.js";
import type { Address } from "../storage/asset-source.js";
import { Storage } from "../storage/storage.js";
import { BabylonBackend } from "./backend.js";
import { defaultGpuBudget, realClock, watchPage } from "./device.js";
import { NodeFollower } from "./node-follower.js";
import { intercept } from "./interception/intercept.js";
import { CopyProvider, type Core } from "./copies/copy-provider.js";
import type { CheckedOptions } from "./options.js";
import { SharedTemplate } from "./templates/template.js";
import { absolute, addressOf, REQUEST_RULES } from "./interception/urls.js";

/** The parts behind a `QuestCache`, wired to each other, to the scene and to the page. */
export interface Assembly {
  readonly core: Core;
  readonly storage: Storage;
  readonly backend: BabylonBackend;
  readonly copies: CopyProvider;
  readonly follower: NodeFollower;
  readonly ready: Promise<void>;
  /** Throws unless the URL is on a web server. */
  address(field: string, url: unknown): Address;
  assetAt(address: Address): Asset;
  dispose(): void;
}

export function assemble(scene: Scene, options: CheckedOptions): Assembly {
  const { policy, key, modelUrl } = options;
  const warn = reporter(options.onWarning);
  const storage = new Storage({
    database: options.database ?? "questcache",
    budget: options.diskBudget,
    http: { ...REQUEST_RULES, timeoutMs: options.timeoutMs ?? 15_000 },
    warn,
  });
  const backend = new BabylonBackend(scene, storage, key);
  const runtime = browserRuntime(options);
  const core: Core = new Cache({
    backend,
    policy,
    clock: realClock(),
    memory: storage.memory,
    runtime: {
      get defaultModel() {
        return modelUrl ?? runtime.defaultModel;
      },
      read: (location) => runtime.read(location),
      open: (location) => runtime.open(location),
    },
    gpuBudget: options.gpuBudget ?? defaultGpuBudget(),
    diskBudget: storage.initialBudget,
    prefetching: false,
    resolveId: absolute,
    warn,
  });
  const copies = new CopyProvider(scene, core, backend);
  const follower = new NodeFollower((position) => core.setContext({ position }));

  const address = (field: string, url: unknown): Address => {
    const found = typeof url === "string" && url ? addressOf(url, key) : undefined;
    if (!found) throw invalid(field, "the URL of a model on an http or https server", url);
    return found;
  };
  const assetAt = ({ url, key: id }: Address): Asset => {
    const asset = core.catalog.get(id);
    if (url !== id) backend.urls.set(asset, url);
    return asset;
  };

  core.observe(runtime);
  core.observe({
    onPrefetch(asset, tier) {
      if (tier !== "gpu") return;
      // In a task of its own, so that it does not lengthen the one that parsed.
      setTimeout(() => {
        const template = core.templateOf(asset);
        if (template instanceof SharedTemplate) copies.pool.warmUp(template);
      });
    },
  });
  const { onContextLostObservable, onContextRestoredObservable } = scene.getEngine();
  // Live copies are rebuilt by Babylon. Templates are cheaper to parse again when they are needed.
  const dropTemplates = (): void => {
    copies.pool.clear();
    for (const asset of core.gpu.assets().slice()) core.expire(asset);
  };
  const observers = [
    scene.onDisposeObservable.add(() => dispose()),
    onContextLostObservable.add(dropTemplates),
    onContextRestoredObservable.add(() => {
      backend.factory.restores++;
      dropTemplates();
    }),
  ];
  const stops = [
    intercept(scene, {
      accepts: (url) => addressOf(url, key) !== undefined,
      async load(url, spec, signal, progress) {
        follower.look();
        return copies.load({ asset: assetAt(address("url", url)), url, spec, signal, progress });
      },
    }),
    watchPage(
      (may) => (core.prefetching = may && options.prefetch !== false),
      () => {
        core.save();
        storage.writeNotes();
      },
    ),
  ];

  function dispose(): void {
    if (core.disposed) return;
    for (const stop of stops) stop();
    for (const observer of observers) observer.remove(true);
    follower.follow(null);
    core.dispose();
    copies.pool.clear();
    runtime.dispose();
    storage.close();
  }

  const ready = Promise.all([storage.open(core), core.policyReady]).then(() => {});
  return { core, storage, backend, copies, follower, ready, address, assetAt, dispose };
}

/** Storage fails the same way for every file, so it is reported once. */
function reporter(onWarning: CheckedOptions["onWarning"]): (warning: QuestCacheError) => void {
  let storageReported = false;
  return (warning) => {
    if (warning.code === "storage") {
      if (storageReported) return;
      storageReported = true;
    }
    try {
      if (onWarning) onWarning(warning);
      else console.warn(`QuestCache: ${warning.message}`);
    } catch (error) {
      console.error(error);
    }
  };
}
