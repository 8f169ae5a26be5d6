import type { FetchJob } from "../core/loading/backend.js";
import { corrupt, hasCode, messageOf, QuestCacheError } from "../util/errors.js";
import { AssetFiles } from "./asset-files.js";
import type { DiskStore } from "./disk-store.js";
import { FilePool } from "./file-pool.js";
import type { CacheMode, FileRequest, Http } from "./http.js";
import { isAt, type Address, type AssetRecord, type LoadedFile } from "./records.js";

/** A request for an asset's files, with all that storage needs to know about their format. */
export interface AssetRequest {
  readonly job: FetchJob;
  readonly address: Address;
  readonly signal: AbortSignal;
  /** Where a dependency is. Nothing, if the loader would refuse it or it is on no server. */
  locate(uri: string): Promise<Address | undefined>;
  startsWell(bytes: Uint8Array): boolean;
  hash(data: ArrayBuffer): Promise<string>;
  /** Hashes a model file, and lists the URIs it needs with the least size of each. */
  inspect(
    data: ArrayBuffer,
    knownHash: string | undefined,
  ): Promise<{ hash: string; dependencies?: ReadonlyMap<string, number> }>;
  /** Present if the asset's version is a hash of its files. Undefined if that cannot be told. */
  readonly matchesVersion?: ((files: AssetFiles) => Promise<boolean | undefined>) | undefined;
}

/** What a page has settled on for an asset. */
type Edition = { readonly hash: string; readonly version: string | undefined };

/** Gets an asset's files from disk or from the network, as the freshness rules say. */
export class AssetSource {
  readonly #http: Http;
  readonly #disk: DiskStore;
  readonly #pool: FilePool;
  readonly #warn: (warning: QuestCacheError) => void;
  readonly #editions = new Map<string, Edition>();
  /** Assets for which no cached file, the browser's included, may be taken on trust. */
  readonly #mustRevalidate = new Set<string>();

  constructor(http: Http, disk: DiskStore, warn: (warning: QuestCacheError) => void) {
    this.#http = http;
    this.#disk = disk;
    this.#pool = new FilePool(http, disk);
    this.#warn = warn;
  }

  /** The asset's next load takes nothing on trust, not even from the browser's cache. */
  forceRevalidation(id: string): void {
    this.#mustRevalidate.add(id);
  }

  forceRevalidationOfAll(): void {
    for (const id of [...this.#editions.keys(), ...this.#disk.ids()]) this.forceRevalidation(id);
    this.#pool.distrust();
  }

  forget(id: string): void {
    this.#editions.delete(id);
    this.#mustRevalidate.delete(id);
  }

  /** `isStored` is whether the disk tier lists the asset. */
  async fetch(request: AssetRequest, isStored: boolean): Promise<AssetFiles> {
    const { asset, bypassDisk } = request.job;
    const found = isStored && !bypassDisk ? await this.#disk.find(asset.id) : undefined;
    const stored = found && (await hasSameAddresses(found, request)) ? found : undefined;
    const files =
      stored && this.#isFresh(stored, asset.version)
        ? fromDisk(stored)
        : await this.#download(request, stored).catch((error: unknown) =>
            this.#serveStale(request, stored, error),
          );
    request.signal.throwIfAborted();
    this.#editions.set(asset.id, { hash: files.record.files[0].hash, version: asset.version });
    this.#mustRevalidate.delete(asset.id);
    return files;
  }

  /** The bytes of a file that the loader asks for. One that was not foreseen joins the asset. */
  async dependency(
    files: AssetFiles,
    uri: string,
    request: Pick<FileRequest, "address" | "signal" | "hash" | "progress">,
  ): Promise<ArrayBuffer> {
    if (files.failures.has(uri)) throw files.failures.get(uri);
    const isWanted = (file: LoadedFile["record"]): boolean =>
      file.uri === uri && isAt(file, request.address);
    let record = files.record.files.find(isWanted);
    for (let tries = 0; ; tries++) {
      const data =
        record && (files.loadedBytes.get(record.hash) ?? (await this.#disk.read(record.hash)));
      if (record && data) {
        files.loadedBytes.set(record.hash, data);
        return data;
      }
      if (tries === 2) throw corrupt(request.address.url, "its stored copy cannot be read");
      const cache = files.record.version === undefined ? "default" : "no-cache";
      const plan = { ...request, held: undefined, cache, speculative: false } as const;
      const file = await this.#pool.get(plan, false);
      files.addFile({ ...file, record: (record = { ...file.record, uri }) });
    }
  }

  #isFresh({ id, version: stored, files }: AssetRecord, version: string | undefined): boolean {
    if (this.#mustRevalidate.has(id) || files.some(({ reuse }) => reuse === "never")) return false;
    const edition = this.#editions.get(id);
    if (edition?.hash === files[0].hash && edition.version === version) return true;
    if (version !== undefined) return version === stored;
    return files.every(({ reuse, freshUntil }) => reuse && freshUntil > Date.now());
  }

  #serveStale(request: AssetRequest, stored: AssetRecord | undefined, error: unknown): AssetFiles {
    const allowed = stored?.files.every(({ reuse = "stale" }) => reuse === "stale");
    const outgrown = hasCode(error, "too-large");
    if (!stored || !allowed || outgrown || request.signal.aborted || isRefusal(error)) throw error;
    const message = `A stored copy that may be out of date is used. ${messageOf(error)}`;
    this.#warn(new QuestCacheError("stale", message, { url: request.address.url, cause: error }));
    return fromDisk(stored);
  }

  /** A version is kept for good, so only files that are known to be current are filed under it. */
  async #download(request: AssetRequest, stored: AssetRecord | undefined): Promise<AssetFiles> {
    const { asset, bypassDisk } = request.job;
    const { id, version } = asset;
    const before = stored ?? this.#editions.get(id);
    let cache: CacheMode = "default";
    if (version !== undefined && (stored || !request.matchesVersion)) cache = "no-cache";
    const replaced = version !== undefined && (before?.version ?? version) !== version;
    if (replaced || bypassDisk || this.#mustRevalidate.has(id)) cache = "reload";

    let files = await this.#downloadFiles(request, stored, cache);
    let matches = await request.matchesVersion?.(files);
    if (matches === false && cache === "default") {
      files = await this.#downloadFiles(request, stored, (cache = "reload"));
      matches = await request.matchesVersion?.(files);
    }
    if (matches === false) {
      const message = `The server sent another file than the manifest describes, for ${id}.`;
      this.#warn(new QuestCacheError("stale", message, { url: request.address.url }));
    } else if (matches || cache !== "default") {
      files.record = { ...files.record, version };
    }
    return files;
  }

  async #downloadFiles(
    request: AssetRequest,
    stored: AssetRecord | undefined,
    cache: CacheMode,
  ): Promise<AssetFiles> {
    const { job, signal } = request;
    const { id } = job.asset;
    let [loaded, total] = [0, 0];
    const plan = (address: Address): FileRequest => {
      const record = stored?.files.find((file) => isAt(file, address));
      return {
        address,
        held: record && { record, storable: true },
        cache,
        speculative: job.speculative,
        signal,
        hash: (data) => request.hash(data),
        progress: (more, expected) => job.progress((loaded += more), (total += expected)),
      };
    };

    let needed: ReadonlyMap<string, number> | undefined;
    const model = await this.#http.get({
      ...plan(request.address),
      startsWell: job.speculative ? (bytes) => request.startsWell(bytes) : undefined,
      async hash(data) {
        const { hash, dependencies } = await request.inspect(data, stored?.files[0].hash);
        needed = dependencies;
        return hash;
      },
    });
    const { hash } = model.record;
    if (hash === stored?.files[0].hash) {
      needed = new Map(stored.files.slice(1).map(({ uri }) => [uri, 0]));
    }
    // A new model file must not meet old dependencies, however fresh their own headers say they are.
    const hashBefore = stored?.files[0].hash ?? this.#editions.get(id)?.hash ?? hash;
    const insist = cache === "reload" || hashBefore !== hash;
    const failures = new Map<string, unknown>();
    const dependencies = await Promise.all(
      Array.from(needed ?? [], async ([uri, leastBytes]) => {
        const address = await request.locate(uri);
        if (!address) return [];
        try {
          const file = await this.#pool.get(plan(address), insist);
          if (file.record.bytes >= leastBytes) return { ...file, record: { ...file.record, uri } };
          this.#pool.distrust(address.requestKey);
          throw corrupt(address.url, `it has ${file.record.bytes} of ${leastBytes} bytes`);
        } catch (error) {
          if (stored) throw error;
          failures.set(uri, error);
          return [];
        }
      }),
    );

    const all = [model, ...dependencies.flat()];
    const records = all.map(({ record }) => record);
    const unchanged = all.every(
      ({ record, storable }, index) => storable && record.hash === stored?.files[index]?.hash,
    );
    const prepared = unchanged && stored?.prepared && { prepared: stored.prepared };
    const record = { id, version: undefined, usedAt: Date.now(), files: records, ...prepared };
    const files = new AssetFiles(unchanged ? "disk" : "network", record, all);
    for (const failure of failures) files.failures.set(...failure);
    files.storable &&= failures.size === 0;
    // Making room for a new edition may evict the only other holder of a file that it shares.
    if (unchanged || (await this.#disk.readInto(files.loadedBytes, records))) return files;
    if (!stored && cache === "reload") throw corrupt(id, "its stored files cannot be read");
    return this.#downloadFiles(request, undefined, "reload");
  }
}

function fromDisk(stored: AssetRecord): AssetFiles {
  return new AssetFiles("disk", { ...stored, usedAt: Date.now() });
}

/** A game's hooks may send the same model, or its dependencies, to other URLs than last time. */
export async function hasSameAddresses(
  { files: [model, ...dependencies] }: AssetRecord,
  request: Pick<AssetRequest, "address" | "locate">,
): Promise<boolean> {
  const addresses = await Promise.all(dependencies.map(({ uri }) => request.locate(uri)));
  return (
    isAt(model, request.address) && dependencies.every((file, at) => isAt(file, addresses[at]))
  );
}

/** The server is up and says that a file is gone or forbidden, so a stored copy must not be used. */
function isRefusal(error: unknown): error is QuestCacheError {
  return hasCode(error, "http") && [401, 403, 404, 410].includes(error.cause as number);
}

export function isGone(error: unknown, url: string): boolean {
  return isRefusal(error) && error.url === url && (error.cause as number) >= 404;
}
