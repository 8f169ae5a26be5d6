import type { IOfflineProvider } from "@babylonjs/core/Offline/IOfflineProvider.js";
import type { Asset } from "../../core/asset.js";
import { splitManifest } from "../../packed/split-manifest.js";
import type { Address } from "../../storage/records.js";
import { NOTHING_TO_CANCEL } from "../../util/cancel.js";
import { hasCode, isHtmlPage, isPassing, messageOf, QuestCacheError } from "../../util/errors.js";
import { retryLater } from "../../util/retry.js";
import type { FileServer } from "../interception/file-hooks.js";
import { absolute, bareAddressOf, fileAddressOf } from "../interception/urls.js";
import type { ModelJob } from "../loading/model-job.js";
import { PackedModels } from "../packed/packed-models.js";
import type { Services } from "../packed/services.js";
import { startUnpackWorker, type UnpackWorker } from "../packed/unpack-worker.js";
import { inSlices, Listing, readListing } from "./listing.js";
import { ManifestFile, type ManifestBytes } from "./manifest-file.js";
import { serveFiles, type FileBody } from "./offline-provider.js";

interface FileNeed {
  readonly signal?: AbortSignal | undefined;
  readonly priority?: number | undefined;
}

/** A game's manifest, and the files that are not parsed: sounds, images, JSON and the like. */
export class GameFiles implements FileServer {
  /** Missing unless the manifest has packed models. */
  packed: PackedModels | undefined;
  readonly #services: Services;
  readonly #lifetime = new AbortController();
  #listing = new Listing();
  #worker: UnpackWorker | undefined;
  #cancelRetry = NOTHING_TO_CANCEL;

  constructor(services: Services) {
    this.#services = services;
  }

  /** Never rejects. If the manifest fails, loads go on, and it is tried again if that may help. */
  async open(location: string, failures = 0): Promise<void> {
    const { core, store, warn } = this.#services;
    try {
      const file = new ManifestFile(store, this.#addressOf(location), this.#lifetime.signal);
      await file.read((data) => this.#use(data, location, file), warn);
    } catch (cause) {
      if (core.disposed) return;
      const code = cause instanceof QuestCacheError ? cause.code : "corrupt";
      const message = `Carrying on without the manifest ${location}. ${messageOf(cause)}`;
      if (failures === 0) warn(new QuestCacheError(code, message, { url: location, cause }));
      if (!isPassing(cause) && !isHtmlPage(cause)) return;
      this.#cancelRetry = retryLater(failures, () => void this.open(location, failures + 1));
    }
  }

  /** Like the browser's `fetch`, it resolves with whatever status the server has given. */
  async fetch(url: string, need: FileNeed): Promise<Response> {
    const { key } = this.#services.options;
    // Babylon takes a "#" for part of a file's name, and the browser for the start of a fragment.
    const isName = this.#listing.get(fileAddressOf(url, key)?.key ?? "");
    const address = fileAddressOf(isName ? url : url.replace(/#.*/s, ""), key);
    if (!address) return fetch(url, need.signal && { signal: need.signal });
    try {
      return responseOf(await this.#read(this.#assetAt(address), need), address.url);
    } catch (error) {
      const status = hasCode(error, "http") ? (error.cause as number) : 0;
      // A `Response` cannot be made with every status that a server can send.
      if (status >= 400 && status < 600) return at(address.url, new Response(null, { status }));
      // What the cache takes for an error page, or cannot hold, the game may still want.
      if (!hasCode(error, "http", "corrupt", "too-large")) throw error;
      return fetch(address.requestUrl, need.signal && { signal: need.signal });
    }
  }

  /** Gives undefined at once unless the manifest lists it as a file. No hook is applied to `url`. */
  readListed(url: string, need: FileNeed = {}): Promise<FileBody> | undefined {
    const { core, options } = this.#services;
    if (core.disposed || /^(data|blob):/.test(url)) return undefined;
    const address = bareAddressOf(absolute(url), options.key);
    const entry = this.#listing.get(address.key);
    if (entry?.kind !== "file") return undefined;
    return this.#read(
      this.#assetAt({ ...address, key: entry.id, source: entry.source as string }),
      need,
    );
  }

  async respond(url: string): Promise<Response | undefined> {
    const body = await this.readListed(url)?.catch(() => undefined);
    return body && responseOf(body, absolute(url));
  }

  serve(provider: IOfflineProvider, own: () => IOfflineProvider | undefined): void {
    serveFiles(provider, own, (url) => this.readListed(url));
  }

  dispose(): void {
    this.#lifetime.abort();
    this.#cancelRetry();
    this.packed?.dispose();
    this.#worker?.dispose();
  }

  async #use(data: ManifestBytes, location: string, file: ManifestFile): Promise<void> {
    const { core, options } = this.#services;
    const manifest =
      data instanceof Blob
        ? await this.#startWorker().call("splitManifest", data)
        : await splitManifest(data);
    const { url } = this.#addressOf(location);
    const listing = await readListing(manifest, url, options.key);
    this.#lifetime.signal.throwIfAborted();
    this.#listing = listing;
    if (manifest.header.parts) {
      const folder = location.replace(/[^/?#]*([?#].*)?$/, "");
      // A relative URL means something else once the page's own has changed.
      const isMoved = (): boolean => this.#addressOf(location).url !== url;
      this.packed = new PackedModels(
        this.#services,
        {
          firstPartsOf({ id, version }) {
            const entry = listing.get(id);
            return entry?.version === version ? entry?.first : undefined;
          },
          addressOf: ({ name }) =>
            this.#addressOf(isMoved() ? new URL(name, url).href : folder + name),
          isServerUp: () => file.isServerUp(),
        },
        this.#startWorker(),
      );
    }
    core.catalog.factsOf = (id) => listing.get(id) ?? {};
    // Policies plan with models and with what has a place. Other files wait for their first mention.
    const mentioned = core.catalog.all.flatMap(({ id }) => {
      const entry = listing.get(id);
      return entry && entry.id !== id ? { ...entry, id } : [];
    });
    await inSlices([...mentioned, ...listing.values()], (entry) => {
      const { id } = entry;
      const isPlanned = entry.kind === "model" || entry.sites || entry.group;
      const known = core.catalog.find(id);
      if (!isPlanned && !known) return;
      // What the game has said meanwhile is newer, but for what only the manifest can know.
      const sites = known?.sites.length ? undefined : entry.sites;
      const kind = known && core.copies(known) > 0 ? undefined : entry.kind;
      core.describe({ ...entry, kind, sites, group: known?.group ?? entry.group });
    });
  }

  /** The bytes of a model's URL are an asset of their own, since the model may be stored as parts. */
  #assetAt({ key, source, url }: Address): Asset {
    const { core } = this.#services;
    const { catalog } = core;
    const known = catalog.find(key);
    const entry = this.#listing.get(key);
    const isLoadedAsModel = known && (known.gpuBytes > 0 || core.copies(known) > 0);
    const isModel = entry ? entry.kind === "model" : /\.gl(b|tf)($|[?#])/i.test(url);
    if (!isModel && !isLoadedAsModel) {
      const asset = catalog.get(key);
      catalog.update(asset, { kind: "file", source });
      return asset;
    }
    const asset = catalog.get(`${key}#file`);
    catalog.update(asset, { kind: "file", source, version: (known ?? entry)?.version });
    return asset;
  }

  async #read(asset: Asset, { signal, priority }: FileNeed): Promise<FileBody> {
    const { core, store, waits } = this.#services;
    const { files } = await waits.run<ModelJob>(asset, signal, (outcome) =>
      core.requestFiles(asset, { priority }, outcome),
    );
    const [{ hash, type }] = files.record.files;
    // Other bytes than the manifest describes may have been cut short, so the next load asks again.
    const { editions } = store.visit;
    const edition = editions.get(asset.id);
    const isOther = asset.version !== undefined && files.record.version !== asset.version;
    if (isOther && edition?.until === Infinity) editions.set(asset.id, { ...edition, until: 0 });
    // Decoding a sound takes its buffer away, and the store may still be writing this one.
    return { data: (files.loadedBytes.get(hash) as ArrayBuffer).slice(0), type: type ?? "" };
  }

  #addressOf(source: string): Address {
    const { key } = this.#services.options;
    return fileAddressOf(source, key) ?? bareAddressOf(absolute(source));
  }

  #startWorker(): UnpackWorker {
    this.#lifetime.signal.throwIfAborted();
    return (this.#worker ??= startUnpackWorker(this.#services.options.workerUrl));
  }
}

function responseOf({ data, type }: FileBody, url: string): Response {
  const headers = { "content-length": `${data.byteLength}`, ...(type && { "content-type": type }) };
  return at(url, new Response(data, { headers, statusText: "OK" }));
}

function at(url: string, response: Response): Response {
  return Object.defineProperty(response, "url", { value: url });
}
