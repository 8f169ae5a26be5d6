import type { Asset } from "../core/asset.js";
import type { Catalog } from "../core/catalog.js";
import type { Outcome, Part } from "../core/loading/backend.js";
import { hasCode, messageOf, QuestCacheError } from "../util/errors.js";
import { totalBytes } from "../core/tiers/byte-counter.js";
import type { Memory } from "../core/ports.js";
import type { Tier } from "../core/tiers/tier.js";
import type { AssetFiles } from "./asset-files.js";
import { AssetSource, isGone, type AssetRequest } from "./asset-source.js";
import { Database } from "./database.js";
import { DiskStore } from "./disk-store.js";
import { Http, type HttpOptions } from "./http.js";
import { readContents, type ContentReader } from "./read-contents.js";
import { contentsOf, partsOf, type AssetRecord } from "./records.js";
import { NO_MEMORY, StoredMemory } from "./stored-memory.js";
import { deadline } from "../util/watchdog.js";

export interface FileStoreOptions {
  readonly database: string;
  /** Without one, it is chosen from the origin's quota. */
  readonly budget: number | undefined;
  readonly http: HttpOptions;
  /** Reads on another thread. Where it fails, this one does. */
  readonly read: ContentReader;
  warn(warning: QuestCacheError): void;
}

/** The cache's list of what is on disk. */
export interface DiskIndex {
  readonly catalog: Catalog;
  readonly disk: Tier;
  restore(asset: Asset, parts: readonly Part[]): void;
}

const MAX_DEFAULT_BUDGET = 1e9;
const SHARE_OF_QUOTA = 0.25;
const ESTIMATE_MS = 1000;
/** A write holds up every read behind it, so notes of use are gathered for this long. */
const NOTES_MS = 5000;

/** Files from disk and network. It keeps the cache's index in step with IndexedDB. */
export class FileStore {
  readonly initialBudget: number;
  readonly memory: Memory;
  readonly disk: DiskStore;
  readonly source: AssetSource;
  readonly #options: FileStoreOptions;
  readonly #database: Database;
  readonly #pending = new Set<Promise<unknown>>();
  #index: DiskIndex | undefined;
  #opened: Promise<void> | undefined;
  #notesTimer: ReturnType<typeof setTimeout> | undefined;
  #indexed = false;
  #closed = false;

  constructor(options: FileStoreOptions) {
    this.#options = options;
    this.initialBudget = options.budget ?? MAX_DEFAULT_BUDGET;
    const database = (this.#database = new Database(options.database));
    this.memory = this.initialBudget === 0 ? NO_MEMORY : new StoredMemory(database);
    this.disk = new DiskStore(database, {
      read: (hashes) => options.read(hashes).catch(() => readContents(database, hashes)),
      budget: () => this.budget,
      onIndex: (records) => this.#enter(records),
    });
    this.source = new AssetSource(new Http(options.http), this.disk, (warning) =>
      options.warn(warning),
    );
  }

  get budget(): number {
    return this.#index?.disk.budget ?? this.initialBudget;
  }

  get idle(): boolean {
    return this.#pending.size === 0 && this.#notesTimer === undefined;
  }

  /** Never rejects: without IndexedDB, every load goes to the network. */
  async open(index: DiskIndex): Promise<void> {
    this.#index = index;
    // With no budget, the files of the origin's other caches would all be evicted.
    if (this.initialBudget === 0) return;
    this.#opened = this.disk.open().catch((cause: unknown) => {
      const message = `Carrying on without IndexedDB: ${messageOf(cause)}`;
      if (!this.#closed) this.#options.warn(new QuestCacheError("storage", message, { cause }));
    });
    await this.#track(Promise.all([this.#opened, this.#fitQuota(index.disk)]));
  }

  async fetch(request: AssetRequest): Promise<AssetFiles> {
    await this.#opened;
    const { asset } = request.job;
    const stored = this.#index?.disk.has(asset) ?? false;
    try {
      const files = await this.source.fetch(request, stored);
      // Notes the use, and what the server has just said.
      if (files.source === "disk") {
        this.disk.note(files.record);
        this.#notesTimer ??= setTimeout(() => this.writeNotes(), NOTES_MS);
      }
      return files;
    } catch (error) {
      // The browser's cache may hold the broken file.
      if (hasCode(error, "corrupt")) this.source.forceRevalidation(asset.id);
      if (stored && isGone(error, request.address.url)) {
        this.#index?.disk.remove(asset);
        this.discard(asset.id, () => {});
      }
      throw error;
    }
  }

  store({ record, loadedBytes }: AssetFiles, outcome: Outcome<void>): void {
    const writing = this.disk.put(record, loadedBytes).then(
      () => outcome.resolve(),
      (error: unknown) => {
        outcome.reject(error);
        // The origin is full, so from now on a newcomer has to push something out.
        const disk = this.#index?.disk;
        const full = (error as Error | null)?.name === "QuotaExceededError";
        if (full && disk?.bytes) disk.budget = disk.bytes;
      },
    );
    void this.#track(writing);
  }

  discard(id: string, done: () => void): void {
    void this.#track(this.disk.delete(id)).then(done);
  }

  /** While the page lies in the back/forward cache, nothing may hold the store. */
  set suspended(suspended: boolean) {
    this.#database.suspended = suspended;
  }

  clear(): void {
    this.source.forceRevalidationOfAll();
    void this.#track(this.disk.clear());
  }

  writeNotes(): void {
    if (this.#notesTimer === undefined) return;
    clearTimeout(this.#notesTimer);
    this.#notesTimer = undefined;
    void this.#track(this.disk.writeNotes());
  }

  /** Resolves once the writes begun so far have ended. */
  async written(): Promise<void> {
    this.writeNotes();
    await Promise.all(this.#pending);
  }

  close(): void {
    this.writeNotes();
    this.#closed = true;
    this.#database.close();
  }

  #track(work: Promise<unknown>): Promise<unknown> {
    const tracked: Promise<unknown> = work
      .catch(() => {})
      .finally(() => this.#pending.delete(tracked));
    this.#pending.add(tracked);
    return tracked;
  }

  async #fitQuota(disk: Tier): Promise<void> {
    if (this.#options.budget !== undefined) return;
    const estimate = (async () => navigator.storage.estimate())();
    const { quota = MAX_DEFAULT_BUDGET } = await deadline(estimate, ESTIMATE_MS, Error).catch(
      (): StorageEstimate => ({}),
    );
    disk.budget = Math.min(disk.budget, Math.floor(quota * SHARE_OF_QUOTA));
  }

  #enter(records: readonly AssetRecord[]): void {
    if (!this.#index || this.#closed || this.initialBudget === 0) return;
    const { catalog, disk } = this.#index;
    const ids = new Set(records.map(({ id }) => id));
    for (const asset of disk.assets().filter(({ id }) => !ids.has(id))) disk.remove(asset);
    // What an earlier visit stored stays whole, even if that is more than this one would add up to.
    if (!this.#indexed) disk.maxAssets = Math.max(disk.maxAssets, records.length);
    this.#indexed = true;
    for (const record of records) {
      const asset = catalog.get(record.id);
      catalog.update(asset, { fileBytes: totalBytes(partsOf(record.files)) });
      this.#index.restore(asset, partsOf(contentsOf(record)));
    }
  }
}
