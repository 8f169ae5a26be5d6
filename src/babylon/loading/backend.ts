import type { Scene } from "@babylonjs/core/scene.js";
import { AssetMap } from "../../core/asset-map.js";
import type { Asset } from "../../core/asset.js";
import type { Backend, FetchJob, Outcome } from "../../core/loading/backend.js";
import { messageOf, QuestCacheError } from "../../util/errors.js";
import { NOTHING_TO_CANCEL, type Cancel } from "../../util/cancel.js";
import type { AssetFiles } from "../../storage/asset-files.js";
import type { FileStore } from "../../storage/file-store.js";
import { deadline } from "../../util/watchdog.js";
import type { FrameBudget } from "./frame-budget.js";
import { obtainLoader, type OnProgress } from "../interception/intercept.js";
import { GltfLoadSpec, settingsOf, type Settings } from "../interception/load-spec.js";
import { addressOf, sourceOf, type KeyFunction } from "../interception/urls.js";
import type { ModelFiles } from "./model-files.js";
import type { TemplateFactory } from "./template-factory.js";
import type { ModelTemplate } from "../templates/template.js";

/** A decoder that never arrives would keep a load waiting for ever. */
const PARSE_TIMEOUT_MS = 90_000;

export interface BackendParts {
  readonly scene: Scene;
  readonly storage: FileStore;
  readonly files: ModelFiles;
  readonly factory: TemplateFactory;
  readonly frames: FrameBudget;
  readonly key: KeyFunction | undefined;
}

/** The slow work behind the tiers in a browser: storage for files, and Babylon to parse them. */
export class BabylonBackend implements Backend<AssetFiles, ModelTemplate, GltfLoadSpec> {
  /** The URL that the game last wrote for each asset. */
  readonly sources = new AssetMap<string>();
  /** The version that a manifest gave each asset, which is a hash of its files. */
  readonly hashedVersions = new AssetMap<string>();
  /** The requests that wait for each asset, oldest first. */
  readonly waiting = new Map<Asset, Map<GltfLoadSpec, OnProgress | undefined>>();
  /** The settings of the game's latest load, which a prefetch assumes for the next. */
  likeliest: Settings | undefined;
  readonly #parts: BackendParts;
  /** Why prefetching an asset again would only waste the link. */
  readonly #unkeepable = new AssetMap<string>();
  /** A prefetch parses with the spec that it fetched with, whose hook has run already. */
  readonly #guessed = new WeakMap<AssetFiles, GltfLoadSpec>();
  #defaults: Promise<Settings> | undefined;

  constructor(parts: BackendParts) {
    this.#parts = parts;
  }

  /** The spec of a load that names no options. */
  async plainSpec(source: string, given?: Settings, into?: "container"): Promise<GltfLoadSpec> {
    const { scene, factory, key } = this.#parts;
    const takeLoader = (): ReturnType<typeof obtainLoader> => obtainLoader(factory.hidden.get());
    const settings = given ?? (await (this.#defaults ??= this.#readDefaults()));
    return new GltfLoadSpec({ source, takeLoader, into }, settings, scene, key);
  }

  originOf({ id }: Asset): string {
    return id.slice(0, id.indexOf("/", "https://".length));
  }

  fetch(job: FetchJob, outcome: Outcome<AssetFiles>): Cancel {
    const { asset } = job;
    const unkeepable = job.speculative && this.#unkeepable.get(asset);
    if (unkeepable) {
      const message = `${asset.id} cannot be prefetched: ${unkeepable}.`;
      outcome.reject(new QuestCacheError("http", message, { url: asset.id }));
      return NOTHING_TO_CANCEL;
    }
    const controller = new AbortController();
    settle(this.#fetch(job, controller.signal), outcome, "network", asset);
    return () => controller.abort();
  }

  /** Babylon cannot stop a parse cleanly, so it runs on and the core disposes what comes of it. */
  parse(
    asset: Asset,
    files: AssetFiles,
    requested: GltfLoadSpec | undefined,
    outcome: Outcome<ModelTemplate>,
  ): Cancel {
    const { factory, frames, storage } = this.#parts;
    const controller = new AbortController();
    const { signal } = controller;
    const turn = (): Promise<void> => frames.turn(() => this.waiting.has(asset) || signal.aborted);
    const parsing = requested
      ? frames.giveWayTo(factory.parse({ files, spec: requested, signal, turn: undefined }))
      : Promise.resolve(this.#guessed.get(files) ?? this.#guessSpec(asset)).then((spec) =>
          factory.parse({ files, spec, signal, turn }),
        );
    const watched = withDeadline(parsing, asset).catch((error: unknown) => {
      parsing.then((template) => template.dispose()).catch(() => {});
      // The browser's cache, too, may hold the broken file.
      if (!signal.aborted) storage.source.forceRevalidation(asset.id);
      throw error;
    });
    settle(watched, outcome, "parse", asset);
    return () => controller.abort();
  }

  store(_asset: Asset, files: AssetFiles, outcome: Outcome<void>): void {
    this.#parts.storage.store(files, outcome);
  }

  discard(asset: Asset, done: () => void): void {
    this.#parts.storage.discard(asset.id, done);
  }

  async #fetch(job: FetchJob, signal: AbortSignal): Promise<AssetFiles> {
    const { asset } = job;
    const [requested] = this.waiting.get(asset)?.keys() ?? [];
    const spec = requested ?? (await this.#guessSpec(asset).catch(() => undefined));
    const address = addressOf(spec?.call.source ?? this.#sourceOf(asset), this.#parts.key);
    if (!address || (!requested && address.key !== asset.id)) {
      throw new Error("the game's URL settings now lead elsewhere");
    }
    const progress = (loaded: number, total: number): void => {
      job.progress(loaded, total);
      const lengthComputable = total >= loaded;
      const event = { lengthComputable, loaded, total: lengthComputable ? total : 0 };
      for (const onProgress of this.waiting.get(asset)?.values() ?? []) {
        if (loaded > 0) onProgress?.(event);
      }
    };
    const files = await this.#parts.files.fetch({
      job: { ...job, progress },
      address,
      spec,
      signal,
      isHashed: asset.version !== undefined && this.hashedVersions.get(asset) === asset.version,
      withDeadline: (work) => withDeadline(work, asset),
    });
    const why = files.storable ? "it may differ for each player" : "its server says no-store";
    this.#unkeepable.set(asset, files.reusable || files.failures.size > 0 ? undefined : why);
    if (spec && !requested) this.#guessed.set(files, spec);
    return files;
  }

  #sourceOf(asset: Asset): string {
    const source = this.sources.get(asset);
    // A relative URL means something else once the page's own has changed.
    const stillHolds = source && addressOf(source, this.#parts.key)?.key === asset.id;
    return stillHolds ? source : sourceOf(asset.id);
  }

  #guessSpec(asset: Asset): Promise<GltfLoadSpec> {
    return this.plainSpec(this.#sourceOf(asset), this.likeliest);
  }

  async #readDefaults(): Promise<Settings> {
    try {
      return settingsOf(await obtainLoader(this.#parts.factory.hidden.get()));
    } catch (error) {
      this.#defaults = undefined;
      throw error;
    }
  }
}

function withDeadline<T>(work: Promise<T>, { id }: Asset): Promise<T> {
  const message = `Parsing ${id} never ended. Can Babylon reach its decoders?`;
  return deadline(
    work,
    PARSE_TIMEOUT_MS,
    () => new QuestCacheError("timeout", message, { url: id }),
  );
}

function settle<Value>(
  work: Promise<Value>,
  outcome: Outcome<Value>,
  code: "network" | "parse",
  { id }: Asset,
): void {
  work.then(
    (value) => outcome.resolve(value),
    (cause: unknown) => {
      const message = `Could not ${code === "parse" ? code : "download"} ${id}: ${messageOf(cause)}`;
      const details = { url: id, cause };
      outcome.reject(
        cause instanceof QuestCacheError ? cause : new QuestCacheError(code, message, details),
      );
    },
  );
}
