import type { Asset } from "../../core/asset.js";
import type { FetchJob, Files, Part } from "../../core/loading/backend.js";
import type { PartSource } from "../../packed/part-source.js";
import type { PreparedModel } from "../../prepare/prepared-model.js";
import type { AssetFiles } from "../../storage/asset-files.js";
import type { FileRequest } from "../../storage/http.js";
import type { Address } from "../../storage/records.js";
import type { GltfLoadSpec } from "../interception/load-spec.js";
import type { SharedTemplate } from "../templates/template.js";
import type { Preparation } from "../worker/commands.js";

/** Builds a template. `parts` is where a packed model's larger images come from. */
export type Build = (
  model: PreparedModel,
  parts?: PartSource,
) => Promise<SharedTemplate | undefined>;

/**
 * One asset on its way from a request, or a wish, to a template. It holds all that its steps share.
 * For a file that is not a model, the fetch is the only step.
 */
export class ModelJob implements Files {
  readonly asset: Asset;
  readonly address: Address;
  /** The first request's, or a guess for a prefetch. Missing while no glTF loader is registered. */
  readonly spec: GltfLoadSpec | undefined;
  readonly diskFailure: FetchJob["diskFailure"];
  /** Aborted when nobody wants the model any more. */
  readonly controller: AbortController;
  /** Set by the fetch. */
  files!: AssetFiles;
  /** What the worker prepared while it looked at the download. The first parse uses it up. */
  preparation: Preparation | undefined;
  /**
   * Set while `files` are a packed model's first parts. It gives undefined if those cannot serve
   * the load, and `files` are the original's from then on.
   */
  unpack: ((spec: GltfLoadSpec, build: Build) => Promise<SharedTemplate | undefined>) | undefined;
  /** Why no template could be built this time, where the model is not to blame. */
  setback: unknown;
  readonly #load: FetchJob<GltfLoadSpec>;
  #loaded = 0;
  #expected = 0;

  constructor(
    load: FetchJob<GltfLoadSpec>,
    address: Address,
    spec: GltfLoadSpec | undefined,
    controller: AbortController,
  ) {
    this.#load = load;
    this.asset = load.asset;
    this.diskFailure = load.diskFailure;
    this.address = address;
    this.spec = spec;
    this.controller = controller;
  }

  get source(): Files["source"] {
    return this.files.source;
  }

  get parts(): readonly Part[] {
    return this.files.parts;
  }

  get fileBytes(): number {
    return this.files.fileBytes;
  }

  get storable(): boolean {
    return this.files.storable;
  }

  get failure(): unknown {
    return this.files.failures.values().next().value;
  }

  get additions(): number {
    return this.files.additions;
  }

  /** Whether a request waits for it now. One may join a prefetch at any time. */
  readonly isAwaited = (): boolean => this.#load.isAwaited();

  /** A request for one of its files, which reports its progress to all who wait. */
  requestFor(address: Address, cache: FileRequest["cache"]): FileRequest {
    const progress = (more: number, moreExpected: number): void => {
      const [loaded, total] = [(this.#loaded += more), (this.#expected += moreExpected)];
      this.#load.progress(loaded, total);
      const lengthComputable = total >= loaded;
      const event = { lengthComputable, loaded, total: lengthComputable ? total : 0 };
      if (loaded > 0) for (const spec of this.#load.requests()) spec.onProgress?.(event);
    };
    const { controller, isAwaited, asset } = this;
    const mayBeHtml = asset.kind === "file" && /\.html?\b/i.test(address.url);
    return { address, cache, signal: controller.signal, isAwaited, progress, mayBeHtml };
  }
}
