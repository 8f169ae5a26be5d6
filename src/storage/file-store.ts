import type { Asset, Catalog } from "../core/asset.js";
import type { Memory, Outcome } from "../core/ports.js";
import { totalBytes } from "../core/tiers/charges.js";
import type { StoredFiles } from "../core/tiers/contents.js";
import type { Tier } from "../core/tiers/tier.js";
import { hasCode, messageOf, QuestCacheError } from "../util/errors.js";
import { deadline, type Cancel } from "../util/tasks.js";
import { contentsOf, isFresh, isPersonal, chargesOf } from "./records.js";
import type {
  Address,
  AssetFiles,
  AssetRecord,
  Content,
  LoadedFile,
  StoredAsset,
} from "./records.js";
import { Database, PATIENCE_MS, read, WALL_CLOCK, type StoreClock } from "./database.js";
import { DiskStore } from "./disk-store.js";
import { EVERY_ASSET, Visit } from "./visit.js";

export interface FileStoreOptions {
  readonly database: string;
  /** Without one, it is chosen from the origin's quota. */
  readonly budget: number | undefined;
  readonly clock?: StoreClock;
  /** `readContents` on another thread. Where it fails, this one reads. */
  read(hashes: readonly string[]): ReturnType<Database["readContents"]>;
  warn(warning: QuestCacheError, topic?: string): void;
}

/** The cache's list of what is on disk. */
export interface DiskIndex {
  readonly catalog: Catalog;
  readonly disk: Tier;
  readonly stored: Pick<StoredFiles<AssetFiles>, "restore" | "discard">;
}

const MAX_DEFAULT_BUDGET = 1e9;
const SHARE_OF_QUOTA = 0.25;
const ESTIMATE_MS = 1000;
/** A write holds up every read behind it, so notes of use wait for a lull of this long. */
const NOTES_MS = 5000;
const FULL_MS = 60_000;
const MAX_BACKLOG_BYTES = 16e6;

/**
 * Stored files of any format, and what policies have learned. It keeps the cache's index in step
 * with IndexedDB.
 */
export class FileStore implements Memory {
  readonly initialBudget: number;
  readonly visit: Visit;
  readonly disk: DiskStore;
  readonly #options: FileStoreOptions;
  readonly #clock: StoreClock;
  readonly #database: Database;
  readonly #pending = new Set<Promise<unknown>>();
  /** Downloads that could not be written while the database was silent, by id. */
  readonly #backlog = new Map<string, AssetFiles>();
  /** A policy takes a failed read for an empty record, and its next save would erase the real one. */
  readonly #unread = new Set<string>();
  #index: DiskIndex | undefined;
  #cancelNotes: Cancel | undefined;
  #cancelRegrowth: Cancel | undefined;
  #removalWarnings = 0;
  #indexed = false;
  #closed = false;

  constructor(options: FileStoreOptions) {
    this.#options = options;
    this.initialBudget = options.budget ?? MAX_DEFAULT_BUDGET;
    this.#clock = options.clock ?? WALL_CLOCK;
    this.#database = new Database(options.database, this.#clock, () => void this.#catchUp());
    this.visit = Visit.of(options.database);
    this.disk = new DiskStore(this.#database, this.visit, {
      budget: () => this.budget,
      onIndex: (records) => this.#enter(records),
    });
  }

  get budget(): number {
    return this.#index?.disk.budget ?? this.initialBudget;
  }

  get idle(): boolean {
    return this.#pending.size === 0 && this.#cancelNotes === undefined;
  }

  /** While the page lies in the back/forward cache, nothing may hold the store. */
  set suspended(suspended: boolean) {
    this.#database.suspended = suspended;
  }

  /** Never rejects: without IndexedDB, every load goes to the network. */
  async open(index: DiskIndex): Promise<void> {
    this.#index = index;
    await this.#track(Promise.all([this.#catchUp(), this.#fitQuota(index.disk)]));
  }

  async load(key: string): Promise<unknown> {
    if (this.initialBudget === 0) return undefined;
    return this.#database
      .run("readonly", (store) => read(store, `memory:${key}`))
      .then(
        (value) => (this.#unread.delete(key), value),
        () => void this.#unread.add(key),
      );
  }

  save(key: string, value: unknown): void {
    if (this.initialBudget === 0 || this.#unread.has(key)) return;
    void this.#track(this.#database.put(`memory:${key}`, value));
  }

  /** The stored copy of an asset. With `everywhere`, what other tabs have changed counts too. */
  async find(id: string, everywhere = false): Promise<StoredAsset | undefined> {
    if (everywhere || (!this.disk.find(id) && !this.disk.isUpToDate)) {
      // A database that is known to have the asset is worth a longer wait.
      const isKnown = everywhere || (!!this.visit.revision && this.visit.editions.has(id));
      await this.refresh();
      if (isKnown && this.#database.isSilent) await this.refresh(PATIENCE_MS.forWrites);
    }
    return this.initialBudget === 0 ? undefined : this.disk.find(id);
  }

  /** Takes in what other caches and tabs have changed. It never rejects. */
  async refresh(patienceMs?: number): Promise<void> {
    // With no budget, the files of the origin's other caches would all be evicted.
    if (this.initialBudget === 0) return;
    await this.disk
      .refresh(patienceMs)
      .catch((cause: unknown) => this.#warn("Carrying on without IndexedDB", cause));
  }

  /** Whether a stored copy may be used without a word from the server. */
  isCurrent({ id, version: stored, files }: AssetRecord, version: string | undefined): boolean {
    const { editions, mustRevalidate } = this.visit;
    if (mustRevalidate.has(id)) return false;
    if (version !== undefined && version === stored) return true;
    if (files.some(isPersonal)) return false;
    const edition = editions.get(id);
    const isSettled = edition?.hash === files[0].hash && edition.version === version;
    if (isSettled && edition.until > this.#clock.date()) return true;
    return version === undefined && files.every((file) => isFresh(file, this.#clock.date()));
  }

  /** Reads those that are not in memory yet. False if any is missing or damaged. */
  async readInto(
    loadedBytes: Map<string, ArrayBuffer>,
    contents: readonly Pick<Content, "hash">[],
  ): Promise<boolean> {
    const hashes = [...new Set(contents.map(({ hash }) => hash))].filter(
      (hash) => !loadedBytes.has(hash),
    );
    if (hashes.length === 0) return true;
    const found = await this.#options.read(hashes).catch((error: unknown) => {
      // A worker's read also waits behind this thread's writes, which slow frames drag out.
      const isBusy = this.#clock.date() - this.#database.answeredAt < PATIENCE_MS.brief;
      if (hasCode(error, "storage") && !isBusy) this.#warn("Stored models are late", error);
      return this.#database.readContents(hashes, PATIENCE_MS.forStoredFiles);
    });
    hashes.forEach((hash, index) => {
      const data = found[index];
      if (data) loadedBytes.set(hash, data);
      else this.disk.noteDamaged(hash);
    });
    return found.every(Boolean);
  }

  /** A file that assets share, if the page has got it lately or any stored asset has it. */
  findShared({ key, requestKey }: Address): (LoadedFile & { isConfirmed: boolean }) | undefined {
    const confirmed = this.visit.confirmed.get(requestKey);
    const record = confirmed?.record ?? this.disk.findFile(key);
    const data = confirmed?.data?.deref();
    if (!record || !(data || this.disk.canRead(record.hash))) return undefined;
    return { record, data, storable: true, isConfirmed: !!confirmed };
  }

  /** Notes the use of a stored copy, and what the server has just said about it. */
  noteUse(record: AssetRecord): void {
    this.disk.note({ ...record, usedAt: this.#clock.date() });
    this.#cancelNotes?.();
    this.#cancelNotes = this.#clock.after(NOTES_MS, () => this.writeNotes());
  }

  store(files: AssetFiles, outcome: Outcome<void>): void {
    const record = { ...files.record, usedAt: this.#clock.date() };
    const writing = this.disk.put(record, files.loadedBytes).then(
      () => outcome.resolve(),
      (error: unknown) => {
        outcome.reject(error);
        if (this.#database.isSilent) this.#putOff(files);
        if ((error as Error | null)?.name === "QuotaExceededError") this.#stopGrowing();
      },
    );
    void this.#track(writing);
  }

  /** Never rejects. A removal that fails is done when the database answers again. */
  discard(id: string): Promise<unknown> {
    return this.#track(this.disk.delete(id));
  }

  clear(): void {
    const { editions, confirmed, manifests, mustRevalidate } = this.visit;
    for (const id of editions.keys()) mustRevalidate.add(id);
    for (const { id } of this.disk.records()) mustRevalidate.add(id);
    confirmed.clear();
    manifests.clear();
    void this.discard(EVERY_ASSET);
  }

  /** The stored texture levels that no other model than this one can need. */
  ownLevels(id: string): string[] {
    const records = this.disk.records();
    const others = records.filter((other) => other.kind === "packed" && other.id !== id);
    const shared = new Set(others.flatMap(({ levels }) => levels ?? []));
    // The records of an earlier release do not name their levels.
    const own = others.every(({ levels }) => levels)
      ? records.flatMap((record) => (record.kind === "part" && !record.blocksOf ? record.id : []))
      : (this.disk.find(id)?.record.levels ?? []);
    const blocks = records.flatMap((record) => (record.blocksOf === id ? record.id : []));
    return [...own.filter((level) => !shared.has(level)), ...blocks];
  }

  /** Resolves once the removals begun so far have ended, and warns if any has failed. */
  async removed(): Promise<void> {
    await this.written();
    if (this.visit.removals.size === 0 || !(this.#indexed || this.#database.isSilent)) return;
    const message = "IndexedDB does not answer, so the stored models are removed once it does.";
    this.#options.warn(
      new QuestCacheError("storage", message),
      `removal ${this.#removalWarnings++}`,
    );
  }

  writeNotes(): void {
    if (this.#cancelNotes === undefined) return;
    this.#cancelNotes();
    this.#cancelNotes = undefined;
    void this.#track(this.disk.flush());
  }

  /** Resolves once the writes begun so far have ended. */
  async written(): Promise<void> {
    this.writeNotes();
    await Promise.all(this.#pending);
  }

  close(): void {
    this.writeNotes();
    this.#cancelRegrowth?.();
    this.#closed = true;
    this.#database.close();
  }

  #catchUp(): Promise<unknown> {
    const catchingUp = Promise.all([this.disk.flush(), this.refresh()]);
    return this.#track(catchingUp.then(() => this.#writeBacklog()));
  }

  /** While the origin is full, a newcomer has to push something out. Room may be made later. */
  #stopGrowing(): void {
    const disk = this.#index?.disk;
    if (!disk?.bytes || this.#closed) return;
    const { budget } = disk;
    disk.budget = disk.bytes;
    this.#cancelRegrowth ??= this.#clock.after(FULL_MS, () => {
      this.#cancelRegrowth = undefined;
      disk.budget = budget;
    });
  }

  #putOff(files: AssetFiles): void {
    const bytes = totalBytes([files, ...this.#backlog.values()].flatMap(({ charges }) => charges));
    if (bytes <= MAX_BACKLOG_BYTES) this.#backlog.set(files.record.id, files);
  }

  #writeBacklog(): void {
    const { editions, mustRevalidate } = this.visit;
    for (const [id, files] of this.#backlog) {
      if (this.#closed || this.#database.isSilent) return;
      this.#backlog.delete(id);
      // The game may have cleared it meanwhile, or loaded a newer edition.
      const [{ hash }] = files.record.files;
      if (editions.get(id)?.hash !== hash || mustRevalidate.has(id)) continue;
      if (this.disk.find(id)?.record.files[0].hash === hash) continue;
      const asset = this.#restore(files.record);
      if (!this.#index?.disk.has(asset)) continue;
      this.store(files, { resolve() {}, reject: () => this.#index?.stored.discard(asset) });
    }
  }

  #warn(opening: string, cause: unknown): void {
    const message = `${opening}: ${messageOf(cause)}`;
    if (!this.#closed) this.#options.warn(new QuestCacheError("storage", message, { cause }));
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
    const { disk } = this.#index;
    const ids = new Set(records.map(({ id }) => id));
    for (const asset of disk.assets().filter(({ id }) => !ids.has(id))) disk.remove(asset);
    // What an earlier visit stored stays whole, even if that is more than this one would add up to.
    if (!this.#indexed) disk.maxAssets = Math.max(disk.maxAssets, records.length);
    this.#indexed = true;
    for (const record of records) this.#restore(record);
  }

  #restore(record: AssetRecord): Asset {
    const index = this.#index as DiskIndex;
    const { catalog, disk } = index;
    const asset = catalog.get(record.id);
    const kind = record.kind === "packed" ? undefined : record.kind;
    // A manifest knows the size of the current edition, which the stored one may not be.
    if (!asset.fileBytes) catalog.update(asset, { fileBytes: totalBytes(chargesOf(record.files)) });
    if (!disk.has(asset)) catalog.update(asset, { kind });
    index.stored.restore(asset, chargesOf(contentsOf(record)));
    return asset;
  }
}
