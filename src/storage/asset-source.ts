import type { FetchJob, Files } from "../core/backend.js";
import { QuestCacheError } from "../core/errors.js";
import type { DiskStore } from "./disk-store.js";
import { FilePool } from "./file-pool.js";
import { corrupt, openGltf, type GltfFile } from "./gltf-file.js";
import type { Download, Http } from "./http.js";
import { partsOf, type AssetRecord, type LoadedFile } from "./records.js";

/** A model file and its dependencies, all of one edition. */
export interface AssetFiles extends Files {
  readonly record: AssetRecord;
  readonly files: readonly LoadedFile[];
  /** Why dependencies are missing, by URI. That matters only if the parser asks for them. */
  readonly failures: ReadonlyMap<string, unknown>;
  /** False if the server said `no-store` and no version vouches for the content. */
  readonly reusable: boolean;
  /** False if it has cameras or is not glTF 2, which copies do not cover. */
  readonly copyable: boolean;
  /** The parser writes on the JSON, so every call gives a new one. */
  open(): GltfFile;
}

export interface Address {
  readonly url: string;
  readonly key: string;
}

export interface Order {
  readonly job: FetchJob;
  readonly url: string;
  /** Whether the disk tier lists the asset. */
  readonly stored: boolean;
  readonly signal: AbortSignal;
  /** Where a dependency is. Nothing, if the parser would refuse or fetch it itself. */
  locate(uri: string): Promise<Address | undefined>;
}

/** Gets an asset's files from disk or from the network, as the freshness rules say. */
export class AssetSource {
  readonly #http: Http;
  readonly #disk: DiskStore;
  readonly #pool: FilePool;
  /** The edition of each asset that this page has settled on. */
  readonly #editions = new Map<string, AssetRecord>();
  /** Assets for which no cached file, the browser's included, may be taken on trust. */
  readonly #doubted = new Set<string>();

  constructor(http: Http, disk: DiskStore) {
    this.#http = http;
    this.#disk = disk;
    this.#pool = new FilePool(http, disk);
  }

  doubt(id: string): void {
    this.#doubted.add(id);
  }

  doubtAll(): void {
    for (const id of [...this.#editions.keys(), ...this.#disk.ids()]) this.doubt(id);
  }

  async fetch(order: Order): Promise<AssetFiles> {
    const { asset, bypassDisk } = order.job;
    const { id, version } = asset;
    const stored = order.stored && !bypassDisk ? await this.#disk.readAsset(id) : undefined;
    const usable = stored && (await this.#isSameAddress(stored.record, order)) ? stored : undefined;
    let files: AssetFiles;
    if (usable && this.#isFresh(usable.record, version)) {
      files = bundle(order, "disk", usable.files, usable.record.version);
    } else {
      try {
        files = await this.#download(order, usable?.record, usable?.files ?? []);
      } catch (error) {
        if (!usable || order.signal.aborted || isRefusal(error)) throw error;
        files = bundle(order, "disk", usable.files, usable.record.version);
      }
    }
    order.signal.throwIfAborted();
    this.#editions.set(id, files.record);
    this.#doubted.delete(id);
    return files;
  }

  #isFresh(record: AssetRecord, version: string | undefined): boolean {
    if (this.#doubted.has(record.id)) return false;
    if (version !== undefined) return version === record.version;
    const now = Date.now();
    return this.#editions.has(record.id) || record.files.every((file) => file.freshUntil > now);
  }

  /** A load may send the same model's dependencies to other URLs than the stored copy's. */
  async #isSameAddress({ files }: AssetRecord, order: Order): Promise<boolean> {
    const addresses = await Promise.all(files.slice(1).map(({ uri }) => order.locate(uri)));
    return addresses.every((address, index) => address?.key === files[index + 1].key);
  }

  async #download(
    order: Order,
    stored: AssetRecord | undefined,
    held: readonly LoadedFile[],
  ): Promise<AssetFiles> {
    const { job, signal } = order;
    const { id, version } = job.asset;
    const before = stored ?? this.#editions.get(id);
    const doubted = job.bypassDisk || this.#doubted.has(id);
    // A version is kept for good, so what is filed under it must not come from a stale HTTP cache.
    const revalidate = doubted || !!stored || version !== undefined;
    let [loaded, total] = [0, 0];
    const plan = (address: Address, insist: boolean): Download => ({
      ...address,
      held: held.find(({ record }) => record.key === address.key),
      revalidate: revalidate || insist,
      speculative: job.speculative,
      signal,
      progress: (more, expected) => job.progress((loaded += more), (total += expected)),
    });

    const model = await this.#http.get(plan({ url: order.url, key: id }, false));
    const gltf = openGltf(order.url, model.data);
    // A new model file must not meet old dependencies, however fresh their own headers say they are.
    const insist =
      doubted ||
      (!!before && (before.files[0].hash !== model.record.hash || before.version !== version));
    const failures = new Map<string, unknown>();
    const dependencies = await Promise.all(
      Array.from(gltf.dependencies, async ([uri, leastBytes]) => {
        const address = await order.locate(uri);
        if (!address) return [];
        try {
          const file = await this.#pool.get(plan(address, insist), insist);
          if (file.record.bytes >= leastBytes) return { ...file, record: { ...file.record, uri } };
          this.#pool.distrust(address.key);
          throw corrupt(address.url, `it has ${file.record.bytes} of ${leastBytes} bytes`);
        } catch (error) {
          if (stored) throw error;
          failures.set(uri, error);
          return [];
        }
      }),
    );
    const files = [model, ...dependencies.flat()];
    const unchanged = files.every(
      ({ record, storable }, index) => storable && record.hash === stored?.files[index]?.hash,
    );
    return bundle(order, unchanged ? "disk" : "network", files, version, failures, gltf);
  }
}

function bundle(
  { job, url }: Order,
  source: Files["source"],
  files: readonly LoadedFile[],
  version: string | undefined,
  failures: AssetFiles["failures"] = new Map(),
  opened?: GltfFile,
): AssetFiles {
  const records = files.map((file) => file.record);
  const { json } = (opened ??= openGltf(url, files[0].data));
  return {
    source,
    files,
    failures,
    record: { id: job.asset.id, version, usedAt: Date.now(), files: records },
    parts: partsOf(records),
    storable: failures.size === 0 && files.every((file) => file.storable),
    copyable: !json.cameras?.length && parseInt(json.asset.version) === 2,
    reusable: version !== undefined || files.every((file) => file.storable),
    open() {
      const gltf = opened ?? openGltf(url, files[0].data);
      opened = undefined;
      return gltf;
    },
  };
}

/** The server is up and says that a file is gone or forbidden, so a stored copy must not be used. */
function isRefusal(error: unknown): error is QuestCacheError {
  return error instanceof QuestCacheError && [401, 403, 404, 410].includes(error.cause as number);
}

export function isGone(error: unknown, url: string): boolean {
  return isRefusal(error) && error.url === url && (error.cause as number) >= 404;
}
