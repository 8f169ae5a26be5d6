import type { Scene } from "@babylonjs/core/scene.js";
import { AssetMap } from "../core/asset-map.js";
import type { Asset } from "../core/asset.js";
import type { Backend, FetchJob, Outcome } from "../core/backend.js";
import { messageOf, QuestCacheError } from "../core/errors.js";
import { NOTHING_TO_CANCEL, type Cancel } from "../core/ports.js";
import type { Address, AssetFiles } from "../storage/asset-source.js";
import type { Storage } from "../storage/storage.js";
import { deadline } from "../storage/watchdog.js";
import { Tools } from "./babylon.js";
import { obtainLoader, type OnProgress } from "./interception/intercept.js";
import { TemplateFactory } from "./templates/template-factory.js";
import { locate, settingsOf, type GltfLoadSpec, type Settings } from "./interception/load-spec.js";
import type { ModelTemplate } from "./templates/template.js";
import type { KeyFunction } from "./interception/urls.js";

/** A decoder that never arrives would hold a place in the parse queue for ever. */
const PARSE_TIMEOUT_MS = 90_000;

/** The slow work behind the tiers in a browser: storage for files, and Babylon to parse them. */
export class BabylonBackend implements Backend<AssetFiles, ModelTemplate, GltfLoadSpec> {
  readonly factory: TemplateFactory;
  /** The last URL given for each asset, where a key function makes that differ from its id. */
  readonly urls = new AssetMap<string>();
  /** The requests that wait for each asset, oldest first. */
  readonly waiting = new Map<Asset, Map<GltfLoadSpec, OnProgress | undefined>>();
  /** The settings of the game's latest load, which a prefetch assumes for the next. */
  likeliest: Settings | undefined;
  readonly #scene: Scene;
  readonly #storage: Storage;
  readonly #key: KeyFunction | undefined;
  /** Prefetching these again and again would only waste the link. */
  readonly #unkeepable = new AssetMap<boolean>();
  #defaultSettings: Promise<Settings> | undefined;

  constructor(scene: Scene, storage: Storage, key: KeyFunction | undefined) {
    this.#scene = scene;
    this.#storage = storage;
    this.#key = key;
    this.factory = new TemplateFactory(scene);
  }

  /** The spec of a load that names no options. */
  async plainSpec(url: string, given?: Settings): Promise<GltfLoadSpec> {
    const scene = this.#scene;
    const settings = given ?? (await (this.#defaultSettings ??= this.#readDefaultSettings()));
    return {
      key: settings.key,
      settings,
      rootUrl: Tools.GetFolderPath(url),
      fileName: Tools.GetFilename(url),
      into: "scene",
      takeLoader: () => obtainLoader(scene),
    };
  }

  locate(spec: GltfLoadSpec, uri: string): Promise<Address | undefined> {
    return locate(spec, uri, this.#key);
  }

  fetch(job: FetchJob, outcome: Outcome<AssetFiles>): Cancel {
    const { asset } = job;
    if (job.speculative && this.#unkeepable.get(asset)) {
      const message = `${asset.id} cannot be prefetched: its server says no-store.`;
      outcome.reject(new QuestCacheError("http", message, { url: asset.id }));
      return NOTHING_TO_CANCEL;
    }
    const controller = new AbortController();
    const [requested] = this.waiting.get(asset)?.keys() ?? [];
    const progress = (loaded: number, total: number): void => {
      job.progress(loaded, total);
      const lengthComputable = total >= loaded;
      for (const onProgress of this.waiting.get(asset)?.values() ?? []) {
        if (loaded > 0)
          onProgress?.({ lengthComputable, loaded, total: lengthComputable ? total : 0 });
      }
    };
    const fetching = this.#storage.fetch({
      job: { ...job, progress },
      url: this.#urlOf(asset),
      signal: controller.signal,
      locate: async (uri) => this.locate(requested ?? (await this.#guessSpec(asset)), uri),
    });
    const noted = fetching.then((files) => {
      this.#unkeepable.set(asset, !files.reusable);
      return files;
    });
    settle(noted, outcome, "network", asset);
    return () => controller.abort();
  }

  /** Babylon cannot stop a parse cleanly, so it runs on and the core disposes what comes of it. */
  parse(
    asset: Asset,
    files: AssetFiles,
    spec: GltfLoadSpec | undefined,
    outcome: Outcome<ModelTemplate>,
  ): Cancel {
    const parsing = (async () =>
      this.factory.parse(files, spec ?? (await this.#guessSpec(asset)), !!spec))();
    const giveUp = (): Error => {
      parsing.then((template) => template.dispose()).catch(() => {});
      const message = `Parsing ${asset.id} never ended. Can Babylon reach its decoders?`;
      return new QuestCacheError("timeout", message, { url: asset.id });
    };
    const watched = deadline(parsing, PARSE_TIMEOUT_MS, giveUp).catch((error: unknown) => {
      // The browser's cache, too, may hold the broken file.
      this.#storage.doubt(asset.id);
      throw error;
    });
    settle(watched, outcome, "parse", asset);
    return NOTHING_TO_CANCEL;
  }

  store(_asset: Asset, files: AssetFiles, outcome: Outcome<void>): void {
    this.#storage.store(files, outcome);
  }

  discard(asset: Asset, done: () => void): void {
    this.#storage.discard(asset.id, done);
  }

  #urlOf(asset: Asset): string {
    return this.urls.get(asset) ?? asset.id;
  }

  #guessSpec(asset: Asset): Promise<GltfLoadSpec> {
    // Babylon puts `BaseUrl` in front of every URL, so it is taken off first.
    const base = Tools.BaseUrl && new URL(Tools.BaseUrl, asset.id).href;
    const url = this.#urlOf(asset);
    return this.plainSpec(url.startsWith(base) ? url.slice(base.length) : url, this.likeliest);
  }

  async #readDefaultSettings(): Promise<Settings> {
    try {
      return settingsOf(await obtainLoader(this.#scene), this.#scene);
    } catch (error) {
      this.#defaultSettings = undefined;
      throw error;
    }
  }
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
