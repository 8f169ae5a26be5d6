import type { FetchJob } from "../../core/loading/backend.js";
import { corrupt, hasCode, QuestCacheError } from "../../util/errors.js";
import { hashBytes } from "../../util/hash.js";
import { MAX_DEPENDENCIES } from "../../util/limits.js";
import { startsLikeGltf } from "../../prepare/gltf-file.js";
import type { PreparedModel } from "../../prepare/prepared-model.js";
import type { AssetFiles } from "../../storage/asset-files.js";
import type { Address } from "../../storage/records.js";
import type { FileStore } from "../../storage/file-store.js";
import type { GltfLoadSpec } from "../interception/load-spec.js";
import type { FileReport, Preparation } from "../worker/commands.js";
import type { ModelWorker } from "../worker/model-worker.js";

export interface ModelFetch {
  readonly job: FetchJob;
  readonly address: Address;
  /** Missing while no glTF loader is registered. */
  readonly spec: GltfLoadSpec | undefined;
  readonly signal: AbortSignal;
  /** Whether the asset's version is a manifest's hash of its files. */
  readonly isHashed: boolean;
  /** Guards work that a decoder which never arrives could hold up for ever. */
  withDeadline<T>(work: Promise<T>): Promise<T>;
}

interface Fetched {
  /** What was prepared while the download was inspected. A loader uses it up. */
  preparation: Preparation | undefined;
  onBytes(count: number): void;
}

/** Gets a model's files from storage, and has the worker turn them into what a parse needs. */
export class ModelFiles {
  readonly #storage: FileStore;
  readonly #worker: ModelWorker;
  readonly #fetched = new WeakMap<AssetFiles, Fetched>();

  constructor(storage: FileStore, worker: ModelWorker) {
    this.#storage = storage;
    this.#worker = worker;
  }

  async fetch(fetch: ModelFetch): Promise<AssetFiles> {
    const { job, address, spec, signal } = fetch;
    // Plain http has no SHA-256, so there a version is taken on trust.
    const version = fetch.isHashed && globalThis.crypto?.subtle ? job.asset.version : undefined;
    let report: FileReport | undefined;
    let loaded = 0;
    const inspect = async (data: ArrayBuffer, knownHash?: string): Promise<FileReport> => {
      const prepare = spec?.key !== undefined;
      const options = { profile: spec?.profile, knownHash, prepare, version: !!version };
      const inspecting = this.#worker.call("inspect", address.url, data, options);
      return (report = await fetch.withDeadline(inspecting).catch((error: unknown) => {
        if (hasCode(error, "corrupt", "too-large", "timeout")) throw error;
        return { hash: hashBytes(new Uint8Array(data)) };
      }));
    };
    const matchesVersion = async ({
      record,
      loadedBytes,
    }: AssetFiles): Promise<boolean | undefined> => {
      if (report?.version) return report.version === version;
      return this.#worker
        .call("matchesVersion", record, loadedBytes, version ?? "")
        .catch(() => undefined);
    };
    const files = await this.#storage.fetch({
      job: { ...job, progress: (bytes, total) => job.progress((loaded = bytes), total) },
      address,
      signal,
      locate: async (uri) => spec?.locate(uri),
      startsWell: startsLikeGltf,
      hash: (data) => this.#hash(data),
      inspect,
      matchesVersion: version ? matchesVersion : undefined,
    });
    const isCurrent = report?.hash === files.record.files[0].hash;
    const preparation = isCurrent ? report?.preparation : undefined;
    if (preparation) this.#keep(files, preparation);
    this.#fetched.set(files, {
      preparation,
      onBytes: (count) => job.progress((loaded += count), 0),
    });
    return files;
  }

  /** Nothing, if the model has to be parsed from its original. */
  async prepared(files: AssetFiles, spec: GltfLoadSpec): Promise<PreparedModel | undefined> {
    const fetched = this.#fetched.get(files);
    const early = fetched?.preparation;
    if (fetched) fetched.preparation = undefined;
    const { profile } = spec;
    if (early || !profile) return early?.model;
    const { record, loadedBytes } = files;
    const preparation = await this.#worker
      .call("prepare", record, loadedBytes, profile)
      .catch(() => undefined);
    if (!preparation) return undefined;
    for (const hash of preparation.damaged) this.#storage.disk.noteDamaged(hash);
    if (record.files.some(({ hash }) => preparation.damaged.includes(hash)))
      throw unreadable(files);
    this.#keep(files, preparation);
    return preparation.model;
  }

  async original(files: AssetFiles): Promise<ArrayBuffer> {
    const [model] = files.record.files;
    await this.#storage.disk.readInto(files.loadedBytes, [model]);
    const data = files.loadedBytes.get(model.hash);
    if (!data) throw unreadable(files);
    return data;
  }

  /** The bytes of an external file, for the loader to keep. Nothing, if it must fetch them itself. */
  dependency(
    { files, signal }: { readonly files: AssetFiles; readonly signal: AbortSignal },
    uri: string,
    address: Address | undefined,
  ): Promise<ArrayBuffer> | undefined {
    if (!address) return undefined;
    if (files.record.files.length > MAX_DEPENDENCIES + 1) {
      files.storable = false;
      return undefined;
    }
    const progress = (count: number): void => this.#fetched.get(files)?.onBytes(count);
    const request = { address, signal, progress, hash: (data: ArrayBuffer) => this.#hash(data) };
    return this.#storage.source.dependency(files, uri, request).then((data) => data.slice(0));
  }

  #hash(data: ArrayBuffer): Promise<string> {
    return this.#worker.call("hash", data).catch(() => hashBytes(new Uint8Array(data)));
  }

  /** A prepared form only saves time, so it must not cost the asset its place on disk. */
  #keep(files: AssetFiles, { stored }: Preparation): void {
    if (!stored || files.fileBytes + stored.record.bytes > this.#storage.budget) return;
    files.addPrepared(stored.record, stored.data);
  }
}

function unreadable({ record }: AssetFiles): QuestCacheError {
  return corrupt(record.id, "its stored copy cannot be read");
}
