import type { Scene } from "@babylonjs/core/scene.js";
import type { IGLTFLoaderData } from "@babylonjs/loaders/glTF/glTFFileLoader.js";
import type { Asset } from "../../core/asset.js";
import type { CacheCore } from "../../core/cache.js";
import type { Point } from "../../core/context.js";
import { abortedError, disposedError, hasCode, QuestCacheError } from "../../util/errors.js";
import type { Lease } from "../../core/loading/requests.js";
import type { AssetFiles } from "../../storage/asset-files.js";
import { hasSameAddresses } from "../../storage/asset-source.js";
import type { Address } from "../../storage/records.js";
import { abortable } from "./abortable.js";
import type { BabylonBackend } from "./backend.js";
import type { FrameBudget } from "./frame-budget.js";
import type { Loaded } from "../internals/contents.js";
import type { OnProgress } from "../interception/intercept.js";
import type { GltfLoadSpec } from "../interception/load-spec.js";
import { latencyProbe } from "../diagnostics/latency-probe.js";
import { runLoader } from "../templates/run-loader.js";
import type { TemplateFactory } from "./template-factory.js";
import type { ModelTemplate } from "../templates/template.js";

export type Core = CacheCore<AssetFiles, ModelTemplate, GltfLoadSpec>;

export interface Call {
  readonly address: Address;
  readonly spec: GltfLoadSpec;
  readonly signal?: AbortSignal | undefined;
  readonly priority?: number | undefined;
  readonly position?: Point | undefined;
  readonly progress?: OnProgress | undefined;
}

export interface SourceParts {
  readonly scene: Scene;
  readonly core: Core;
  readonly backend: BabylonBackend;
  readonly factory: TemplateFactory;
  readonly frames: FrameBudget;
  assetAt(address: Address): Asset;
  warn(warning: QuestCacheError): void;
}

/** A lease on a template, or a model that Babylon loaded because the cache stood aside. */
export type Obtained = Lease<ModelTemplate> | Loaded;

/** Gets a call its model: from the cache where that is faithful, and from Babylon otherwise. */
export class ModelSource {
  readonly #parts: SourceParts;

  constructor(parts: SourceParts) {
    this.#parts = parts;
  }

  /** What the cache takes for a broken or oversized file, Babylon may still load. */
  async obtain(call: Call): Promise<Obtained> {
    if (latencyProbe()?.policy === "off") return this.#loadUncached(call);
    try {
      return (await this.#lease(call)) ?? (await this.#loadUncached(call));
    } catch (error) {
      if (!hasCode(error, "corrupt", "too-large")) throw error;
      const loaded = await this.#loadUncached(call).catch(() => Promise.reject(error));
      const message = `Babylon loads this model, and it is not cached. ${error.message}`;
      this.#parts.warn(
        new QuestCacheError("unsupported", message, { url: error.url, cause: error }),
      );
      return loaded;
    }
  }

  /** Nothing, if it joined another load that got its files from other URLs. */
  async #lease(call: Call): Promise<Lease<ModelTemplate> | undefined> {
    const { core, backend, frames } = this.#parts;
    const { address, spec, signal, priority, position } = call;
    const { waiting } = backend;
    if (spec.key !== undefined) backend.likeliest = spec.settings;
    const fits = ({ edition }: ModelTemplate): Promise<boolean> =>
      hasSameAddresses(edition, { address, locate: (uri) => spec.locate(uri) });
    const held = core.templateOf(this.#parts.assetAt(address));
    const isOutdated = held && !(await fits(held));
    const asset = this.#parts.assetAt(address);
    if (isOutdated) core.expire(asset);

    let complete = false;
    const progress: OnProgress = (event) => {
      complete = event.loaded === event.total;
      call.progress?.(event);
    };
    const waiters = waiting.get(asset) ?? new Map<GltfLoadSpec, OnProgress>();
    waiting.set(asset, waiters.set(spec, progress));
    frames.hurry();
    const lease = await abortable<Lease<ModelTemplate>>(asset, signal, (outcome) =>
      core.request(asset, { spec, priority, position }, outcome),
    ).finally(() => waiters.delete(spec) && waiters.size === 0 && waiting.delete(asset));
    try {
      const { template } = lease;
      const isOurs = template === held || template.key === undefined || (await fits(template));
      if (signal?.aborted) throw abortedError(asset.id);
      if (core.disposed) throw disposedError(asset.id);
      if (!isOurs) {
        lease.release();
        return undefined;
      }
      const total = asset.fileBytes;
      if (!complete) progress({ lengthComputable: true, loaded: total, total });
      return lease;
    } catch (error) {
      lease.release();
      throw error;
    }
  }

  async #loadUncached({ address: { source, url }, spec, progress, signal }: Call): Promise<Loaded> {
    const { scene, factory } = this.#parts;
    const loader = await spec.call.takeLoader();
    const stock = Object.getPrototypeOf(loader) as typeof loader;
    const binary = !/\.gltf($|[?#])/i.test(source);
    const data = await abortable<unknown>({ id: url }, signal, (outcome) => {
      const fail = (_request: unknown, cause: unknown): void =>
        outcome.reject(
          new QuestCacheError("network", `Could not download ${url}.`, { url, cause }),
        );
      const succeed = (loaded: unknown): void => outcome.resolve(loaded);
      const args = [scene, source, spec.rootUrl, succeed, progress, binary, fail] as const;
      const request = stock.loadFile.call(loader, ...args);
      return () => {
        request?.abort();
        outcome.reject(abortedError(url));
      };
    });
    return runLoader({
      scene,
      loader,
      spec,
      into: spec.call.into,
      data: data as IGLTFLoaderData,
      onTexture: (texture) => factory.serveImage(texture),
    });
  }
}
