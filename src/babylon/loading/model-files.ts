import type { PreparedModel } from "../../prepare/prepared-model.js";
import type { FileStore } from "../../storage/file-store.js";
import { contentsOf, isAt, type Address } from "../../storage/records.js";
import { corrupt, hasCode, type QuestCacheError } from "../../util/errors.js";
import { MAX_DEPENDENCIES } from "../../util/limits.js";
import type { GltfLoadSpec } from "../interception/load-spec.js";
import type { Preparation } from "../worker/commands.js";
import type { ModelWorker } from "../worker/model-worker.js";
import type { ModelJob } from "./model-job.js";

/** Gives a parse what it needs of a job's files: the prepared model, the original, or a dependency. */
export class ModelFiles {
  readonly #store: FileStore;
  readonly #worker: ModelWorker;

  constructor(store: FileStore, worker: ModelWorker) {
    this.#store = store;
    this.#worker = worker;
  }

  /** Returns undefined if the model has to be parsed from its original. */
  async prepared(job: ModelJob, { profile }: GltfLoadSpec): Promise<PreparedModel | undefined> {
    const { files, preparation: early } = job;
    job.preparation = undefined;
    if (early || !profile) return early?.model;
    const { record, loadedBytes } = files;
    const prepare = (): Promise<Preparation> =>
      this.#worker.call("prepare", record, loadedBytes, profile);
    const giveUp = (error: unknown): undefined => void (job.setback = error);
    const preparation = await prepare().catch(async (error: unknown) => {
      if (!hasCode(error, "storage")) return giveUp(error);
      // The worker has given up on the database. The store knows how long that is worth waiting for.
      await this.#store.readInto(loadedBytes, contentsOf(record));
      return prepare().catch(giveUp);
    });
    if (!preparation) return undefined;
    const { damaged, stored, model } = preparation;
    for (const hash of damaged) this.#store.disk.noteDamaged(hash);
    if (record.files.some(({ hash }) => damaged.includes(hash))) throw unreadable(record.id);
    files.addPrepared(stored, this.#store.budget);
    return model;
  }

  async original({ files: { record, loadedBytes } }: ModelJob): Promise<ArrayBuffer> {
    const [model] = record.files;
    if (!(await this.#store.readInto(loadedBytes, [model]))) throw unreadable(record.id);
    return loadedBytes.get(model.hash) as ArrayBuffer;
  }

  /** The bytes of an external file, for the loader to keep. Undefined if it must fetch them itself. */
  dependency(job: ModelJob, uri: string, address?: Address): Promise<ArrayBuffer> | undefined {
    const { files } = job;
    if (!address) return undefined;
    if (files.record.files.length <= MAX_DEPENDENCIES + 1) return this.#read(job, uri, address);
    files.storable = false;
    return undefined;
  }

  /** A file that was not foreseen joins the asset. */
  async #read(job: ModelJob, uri: string, address: Address): Promise<ArrayBuffer> {
    const { files } = job;
    if (files.failures.has(uri)) throw files.failures.get(uri);
    let record = files.record.files.find((file) => file.uri === uri && isAt(file, address));
    for (let tries = 0; ; tries++) {
      if (record && (await this.#store.readInto(files.loadedBytes, [record]))) {
        return (files.loadedBytes.get(record.hash) as ArrayBuffer).slice(0);
      }
      if (tries === 2) throw unreadable(address.url);
      const cache = files.record.version === undefined ? "default" : "no-cache";
      const file = await this.#store.pool.get(job.requestFor(address, cache), false);
      files.addFile({ ...file, record: (record = { ...file.record, uri }) });
    }
  }
}

function unreadable(url: string): QuestCacheError {
  return corrupt(url, "its stored copy cannot be read");
}
