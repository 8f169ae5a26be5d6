import { checkPart } from "../../packed/check-part.js";
import type { PartRef } from "../../prepare/prepared-model.js";
import { AssetFiles } from "../../storage/asset-files.js";
import type { FileStore } from "../../storage/file-store.js";
import type { Address, AssetRecord, FileRecord, LoadedFile } from "../../storage/records.js";
import { hasCode, isPassing } from "../../util/errors.js";
import { retryLater } from "../../util/retry.js";
import type { ModelJob } from "../loading/model-job.js";

const FIRST_PART_RETRIES = 2;

export interface LocatedPart extends PartRef {
  readonly address: Address;
}

/**
 * Gives a job these parts, with their bytes in memory. A part's name follows from its content, so
 * a stored one is never out of date, and one that is downloaded is checked against its name.
 */
export async function fetchParts(
  store: FileStore,
  job: ModelJob,
  parts: readonly LocatedPart[],
  mark: Pick<AssetRecord, "kind" | "version">,
): Promise<AssetFiles> {
  const { id } = job.asset;
  const isDistrusted = store.visit.mustRevalidate.has(id);
  const stored = isDistrusted ? undefined : await store.find(id);
  const loadedBytes = new Map(stored?.loadedBytes);

  const read = async (record: FileRecord): Promise<ArrayBuffer | undefined> => {
    // Only a player is worth a download while the database is slow.
    await store.readInto(loadedBytes, [record]).catch((error: unknown) => {
      if (!job.isAwaited()) throw error;
    });
    return loadedBytes.get(record.hash);
  };
  let isAllStored = true;
  const get = async (part: LocatedPart): Promise<LoadedFile> => {
    const { key } = part.address;
    const own = stored?.record.files.find((file) => file.key === key);
    const record = own ?? (isDistrusted ? undefined : store.disk.findFile(key));
    const data = record && (await read(record));
    isAllStored &&= !!own && !!data;
    return data ? { record, data, storable: true } : download(store, job, part, read);
  };

  const loaded = await Promise.all(parts.map(get));
  job.controller.signal.throwIfAborted();
  const isHit = isAllStored && stored?.record.version === mark.version;
  const files = AssetFiles.downloaded(id, loaded, isHit ? stored?.record : undefined);
  files.record = { ...files.record, ...mark };
  store.visit.editions.set(id, { hash: loaded[0].record.hash, version: mark.version, until: 0 });
  store.visit.mustRevalidate.delete(id);
  if (isHit) store.noteUse(files.record);
  return files;
}

async function download(
  store: FileStore,
  job: ModelJob,
  part: LocatedPart,
  read: (record: FileRecord) => Promise<ArrayBuffer | undefined>,
): Promise<LoadedFile> {
  const { address, name } = part;
  const check = async (file: LoadedFile): Promise<LoadedFile> => {
    const data = file.data ?? (await read(file.record)) ?? new ArrayBuffer(0);
    await checkPart(part, data);
    const record = { ...file.record, uri: name, freshUntil: Infinity, reuse: "stale" } as const;
    return { ...file, record, data };
  };
  for (let failures = 0; ; failures++) {
    try {
      // Models that share an image share its download.
      return await check(await store.pool.get(job.requestFor(address, "default"), false));
    } catch (error) {
      if (hasCode(error, "corrupt")) break;
      // Babylon does not ask a busy server again, and the original is many times the size.
      const isBusy = hasCode(error, "http") && isPassing(error) && job.asset.kind === "model";
      if (!isBusy || failures === FIRST_PART_RETRIES) throw error;
      await new Promise<void>((resume) => retryLater(failures, resume));
      job.controller.signal.throwIfAborted();
    }
  }
  // The browser's cache may hold the broken file.
  store.visit.confirmed.delete(address.requestKey);
  return check(await store.http.get(job.requestFor(address, "reload")));
}
