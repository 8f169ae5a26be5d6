import { startsLikeGltf } from "../../prepare/gltf-file.js";
import { AssetFiles } from "../../storage/asset-files.js";
import type { StoredAsset } from "../../storage/disk-store.js";
import type { FileStore } from "../../storage/file-store.js";
import type { CacheMode, FileRequest } from "../../storage/http.js";
import { isAt, type Address, type AssetRecord, type LoadedFile } from "../../storage/records.js";
import { corrupt, hasCode, messageOf, QuestCacheError } from "../../util/errors.js";
import type { GltfLoadSpec } from "../interception/load-spec.js";
import type { FileReport } from "../worker/commands.js";
import type { ModelWorker } from "../worker/model-worker.js";
import type { ModelJob } from "./model-job.js";
import { withParseDeadline } from "./parse-deadline.js";

/** How long a stored copy serves for a failing server before that is asked again. */
const STALE_MS = 30_000;

/** Gets a file from the file store, and with a model its dependencies, all of one edition. */
export class ModelFetcher {
  readonly #store: FileStore;
  readonly #worker: ModelWorker;
  readonly #warn: (warning: QuestCacheError) => void;

  constructor(store: FileStore, worker: ModelWorker, warn: (warning: QuestCacheError) => void) {
    this.#store = store;
    this.#worker = worker;
    this.#warn = warn;
  }

  /** Sets the job's `files`: the stored ones if they are current, and downloaded ones otherwise. */
  async fetch(job: ModelJob): Promise<void> {
    const store = this.#store;
    const { id, version } = job.asset;
    const stored = await this.#find(job);
    const { editions, mustRevalidate } = store.visit;
    const isCurrent = stored && store.isCurrent(stored.record, version);
    // Using a stale copy again does not put off its next check.
    let until = (isCurrent && editions.get(id)?.until) || Infinity;
    try {
      job.files = isCurrent ? AssetFiles.from(stored) : await this.#download(job, stored);
    } catch (error) {
      job.files = await this.#serveStale(job, error);
      until = Date.now() + STALE_MS;
    }
    job.controller.signal.throwIfAborted();
    if (job.asset.kind === "file") job.files.record = { ...job.files.record, kind: "file" };
    const { record, source } = job.files;
    editions.set(id, { hash: record.files[0].hash, version, until });
    mustRevalidate.delete(id);
    if (source === "disk") store.noteUse(record);
  }

  async #find(job: ModelJob, everywhere?: boolean): Promise<StoredAsset | undefined> {
    const found = job.diskFailure ? undefined : await this.#store.find(job.asset.id, everywhere);
    if (!found || !(await hasSameAddresses(found.record, job.address, job.spec))) return undefined;
    if (job.asset.kind === "model") return found;
    // No parse follows that would read the file, and find it damaged.
    const loadedBytes = new Map(found.loadedBytes);
    const isRead = await this.#store.readInto(loadedBytes, found.record.files).catch(() => false);
    return isRead ? { ...found, loadedBytes } : undefined;
  }

  /** Throws the download's error, unless a stored copy may serve in its place. */
  async #serveStale(job: ModelJob, error: unknown): Promise<AssetFiles> {
    const { asset, address, controller } = job;
    // The browser's cache may hold the broken file.
    if (hasCode(error, "corrupt")) this.#store.visit.mustRevalidate.add(asset.id);
    // The server is up and says that a file is gone or forbidden, so a stored copy must not be used.
    const status = hasCode(error, "http") && (error.cause as number);
    if ((status === 404 || status === 410) && (error as QuestCacheError).url === address.url) {
      this.#store.remove(asset);
    }
    const isRefused = [401, 403, 404, 410].includes(status as number);
    if (isRefused || hasCode(error, "too-large") || controller.signal.aborted) throw error;
    const stored = await this.#find(job, true);
    if (!stored?.record.files.every(({ reuse = "stale" }) => reuse === "stale")) throw error;
    const message = `A stored copy that may be out of date is used. ${messageOf(error)}`;
    this.#warn(new QuestCacheError("stale", message, { url: address.url, cause: error }));
    return AssetFiles.from(stored);
  }

  /** A version is kept for good, so only files that are known to be current are filed under it. */
  async #download(job: ModelJob, found: StoredAsset | undefined): Promise<AssetFiles> {
    const stored = found?.record;
    const { editions, mustRevalidate } = this.#store.visit;
    const { id, version, hashedVersion } = job.asset;
    // Plain http has no SHA-256, so there a version is taken on trust.
    const isHashed = !!version && version === hashedVersion && !!globalThis.crypto?.subtle;
    const before = stored ?? editions.get(id);
    let cache: CacheMode = version !== undefined && (stored || !isHashed) ? "no-cache" : "default";
    const isReplaced = version !== undefined && (before?.version ?? version) !== version;
    // A copy that the database was too slow to give is as sound as the browser's own.
    const isDamaged = job.diskFailure && !hasCode(job.diskFailure.error, "storage");
    if (isReplaced || isDamaged || mustRevalidate.has(id)) cache = "reload";

    for (;;) {
      const [files, report] = await this.#downloadFiles(job, stored, cache, isHashed);
      for (const entry of found?.loadedBytes ?? []) files.loadedBytes.set(...entry);
      const matches = isHashed
        ? await this.#matchesVersion(job, files, report, version)
        : undefined;
      if (matches === false && cache === "default") {
        cache = "reload";
        continue;
      }
      if (matches === false) {
        const message = `The server sent another file than the manifest describes, for ${id}.`;
        this.#warn(new QuestCacheError("stale", message, { url: job.address.url }));
      } else if (matches || cache !== "default") {
        files.record = { ...files.record, version };
      }
      job.preparation = report?.preparation;
      files.addPrepared(job.preparation?.stored, this.#store.budget);
      return files;
    }
  }

  async #downloadFiles(
    job: ModelJob,
    stored: AssetRecord | undefined,
    cache: CacheMode,
    isHashed: boolean,
  ): Promise<[AssetFiles, FileReport | undefined]> {
    const store = this.#store;
    const { id } = job.asset;
    const requestFor = (address: Address): FileRequest => {
      const record = stored?.files.find((file) => isAt(file, address));
      return { ...job.requestFor(address, cache), held: record && { record, storable: true } };
    };
    const isModel = job.asset.kind === "model";
    const startsWell = job.isAwaited() || !isModel ? undefined : startsLikeGltf;
    const model = await store.http.get({ ...requestFor(job.address), startsWell });
    const { hash } = model.record;
    const isKnown = hash === stored?.files[0].hash;
    const report = isKnown || !isModel ? undefined : await this.#inspect(job, model, isHashed);
    const needed = isKnown
      ? stored.files.slice(1).map(({ uri }) => [uri, 0] as const)
      : [...(report?.dependencies ?? [])];
    // A new model file must not meet old dependencies, however fresh their own headers say they are.
    const hashBefore = stored?.files[0].hash ?? store.visit.editions.get(id)?.hash ?? hash;
    const insist = cache === "reload" || hashBefore !== hash;
    const failures = new Map<string, unknown>();
    const dependencies = await Promise.all(
      needed.map(async ([uri, leastBytes]) => {
        const address = await job.spec?.locate(uri);
        if (!address) return [];
        try {
          const file = await store.pool.get(requestFor(address), insist);
          if (file.record.bytes >= leastBytes) return { ...file, record: { ...file.record, uri } };
          store.visit.confirmed.delete(address.requestKey);
          throw corrupt(address.url, `it has ${file.record.bytes} of ${leastBytes} bytes`);
        } catch (error) {
          if (stored) throw error;
          failures.set(uri, error);
          return [];
        }
      }),
    );

    const files = AssetFiles.downloaded(id, [model, ...dependencies.flat()], stored, failures);
    if (files.source === "disk") return [files, report];
    // Making room for a new edition may evict the only other holder of a file that it shares.
    if (await store.readInto(files.loadedBytes, files.record.files).catch(() => false)) {
      return [files, report];
    }
    if (!stored && cache === "reload") throw corrupt(id, "its stored files cannot be read");
    return this.#downloadFiles(job, undefined, "reload", isHashed);
  }

  /** Returns undefined if the worker cannot tell. The loader then asks for what it needs. */
  #inspect(job: ModelJob, { data }: LoadedFile, version: boolean): Promise<FileReport | undefined> {
    const { spec, address, asset } = job;
    const options = { profile: spec?.profile, prepare: spec?.key !== undefined, version };
    const inspecting = this.#worker.call("inspect", address.url, data as ArrayBuffer, options);
    return withParseDeadline(inspecting, asset).catch((error: unknown) => {
      if (hasCode(error, "corrupt", "too-large", "timeout")) throw error;
      return undefined;
    });
  }

  /** Returns undefined if that cannot be told. */
  async #matchesVersion(
    { asset }: ModelJob,
    { record, loadedBytes }: AssetFiles,
    report: FileReport | undefined,
    version: string,
  ): Promise<boolean | undefined> {
    if (report?.version) return report.version === version;
    return this.#worker
      .call("matchesVersion", record, loadedBytes, version, asset.kind)
      .catch(() => undefined);
  }
}

/** A game's hooks may send the same model, or its dependencies, to other URLs than last time. */
export async function hasSameAddresses(
  { files: [model, ...dependencies] }: AssetRecord,
  address: Address,
  spec: GltfLoadSpec | undefined,
): Promise<boolean> {
  const addresses = await Promise.all(dependencies.map(async ({ uri }) => spec?.locate(uri)));
  return isAt(model, address) && dependencies.every((file, at) => isAt(file, addresses[at]));
}
