import type { IGLTFLoaderData } from "@babylonjs/loaders/glTF/glTFFileLoader.js";
import type { Asset } from "../../core/asset.js";
import type { CacheCore } from "../../core/cache.js";
import type { Point } from "../../core/context.js";
import { abortedError, disposedError, hasCode, QuestCacheError } from "../../util/errors.js";
import { NOTHING_TO_CANCEL, type Cancel } from "../../util/cancel.js";
import type { Lease } from "../../core/loading/requests.js";
import type { Address } from "../../storage/records.js";
import { abortable } from "./abortable.js";
import { hasSameAddresses } from "./model-fetcher.js";
import type { ModelJob } from "./model-job.js";
import type { FrameBudget } from "./frame-budget.js";
import type { Loaded } from "../internals/contents.js";
import type { Destination, GltfLoadSpec, OnProgress } from "../interception/load-spec.js";
import { latencyProbe } from "../diagnostics/latency-probe.js";
import { runLoader } from "../templates/run-loader.js";
import type { TemplateFactory } from "./template-factory.js";
import type { Waits } from "./waits.js";
import type { ModelTemplate } from "../templates/template.js";

export type Core = CacheCore<ModelJob, ModelTemplate, GltfLoadSpec>;

export interface Call {
  readonly address: Address;
  readonly spec: GltfLoadSpec;
  readonly signal?: AbortSignal | undefined;
  readonly priority?: number | undefined;
  readonly position?: Point | undefined;
  readonly progress?: OnProgress | undefined;
}

export interface SourceParts {
  readonly destination: Destination;
  readonly core: Core;
  readonly factory: TemplateFactory;
  readonly frames: FrameBudget;
  readonly waits: Waits;
  assetAt(address: Address): Asset;
  warn(warning: QuestCacheError): void;
}

/** A lease on a template, or a model that Babylon loaded because the cache stood aside. */
export type Obtained = Lease<ModelTemplate> | Loaded;

/** Gets a call its model: from the cache where that is faithful, and from Babylon otherwise. */
export class ModelSource {
  readonly #parts: SourceParts;
  readonly #waiting = new Set<Cancel>();

  constructor(parts: SourceParts) {
    this.#parts = parts;
    parts.destination.signal?.addEventListener("abort", () => {
      // The latest go first, or each one that ends would start the next.
      for (const cancel of [...this.#waiting].reverse()) cancel();
    });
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

  /**
   * Returns undefined if the shared template was built from other dependency URLs. The caller then
   * loads without the cache.
   */
  async #lease(call: Call): Promise<Lease<ModelTemplate> | undefined> {
    const { core, destination, frames, waits } = this.#parts;
    const { address, spec, signal, priority, position } = call;
    const fits = async ({ edition }: ModelTemplate): Promise<boolean> =>
      edition.kind === "packed"
        ? spec.key === undefined || spec.takesParts
        : hasSameAddresses(edition, address, spec);
    const checkDestination = (): void => {
      if (destination.signal?.aborted) throw disposedError(address.key);
    };
    const held = core.templateOf(this.#parts.assetAt(address));
    const isOutdated = held && !(await fits(held));
    const asset = this.#parts.assetAt(address);
    if (isOutdated) core.expire(asset);
    checkDestination();

    let complete = false;
    spec.onProgress = (event) => {
      complete = event.loaded === event.total;
      call.progress?.(event);
    };
    let cancel = NOTHING_TO_CANCEL;
    const lease = await waits
      .run<Lease<ModelTemplate>>(asset, signal, (outcome) => {
        this.#waiting.add((cancel = core.request(asset, { spec, priority, position }, outcome)));
        frames.hurry();
        return cancel;
      })
      .finally(() => this.#waiting.delete(cancel))
      .catch((error: unknown) => {
        checkDestination();
        throw error;
      });
    try {
      const { template } = lease;
      const isOurs = template === held || template.key === undefined || (await fits(template));
      if (signal?.aborted) throw abortedError(asset.id);
      checkDestination();
      if (!isOurs) {
        lease.release();
        return undefined;
      }
      const total = asset.fileBytes;
      if (!complete) call.progress?.({ lengthComputable: true, loaded: total, total });
      return lease;
    } catch (error) {
      lease.release();
      throw error;
    }
  }

  async #loadUncached({ address: { source, url }, spec, progress, signal }: Call): Promise<Loaded> {
    const { destination, factory } = this.#parts;
    const { scene } = destination;
    const loader = await spec.call.takeLoader();
    const stock = Object.getPrototypeOf(loader) as typeof loader;
    const binary = spec.call.isBinary ?? !/\.gltf($|[?#])/i.test(source);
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
      onTexture: (texture) => factory.serveImage(destination, texture),
    });
  }
}
