import { promisifyRequest } from "idb-keyval";
import { ByteCounter } from "../core/tiers/byte-counter.js";
import { read, under, type Database } from "./database.js";
import type { ContentReader } from "./read-contents.js";
import { contentsOf, isAssetRecord, isContent, partsOf } from "./records.js";
import type { AssetRecord, Content, FileRecord } from "./records.js";

export interface DiskStoreOwner {
  budget(): number;
  readonly read: ContentReader;
  /** The index was read, or changed behind the owner's back. Oldest first. */
  onIndex(records: readonly AssetRecord[]): void;
}

/**
 * Assets in IndexedDB, with their index in memory. Every write leaves a new revision mark, so the
 * next one can tell whether another tab, a failed write or a wipe has outdated that index.
 */
export class DiskStore {
  readonly #database: Database;
  readonly #owner: DiskStoreOwner;
  readonly #records = new Map<string, AssetRecord>();
  /** The latest record of each dependency, by key. */
  readonly #files = new Map<string, FileRecord>();
  /** Hashes whose stored bytes failed their check, and are written again at the next chance. */
  readonly #damaged = new Set<string>();
  /** Records that the next write takes along. */
  readonly #noted = new Map<string, AssetRecord>();
  readonly #puts = new Map<string, Promise<unknown>>();
  #usage = new ByteCounter();
  #revision: unknown = NaN;
  #unreported = false;
  #writes = 0;

  constructor(database: Database, owner: DiskStoreOwner) {
    this.#database = database;
    this.#owner = owner;
  }

  async open(): Promise<void> {
    const tidy = await this.#database.run("readonly", (store) => this.#scan(store));
    // A write scans again, and sweeps up.
    if (!tidy) this.#revision = NaN;
    this.#report();
  }

  ids(): Iterable<string> {
    return this.#records.keys();
  }

  findFile(key: string): FileRecord | undefined {
    return this.#files.get(key);
  }

  /** The asset's record, once any write of it has ended. Its bytes may prove to be gone. */
  async find(id: string): Promise<AssetRecord | undefined> {
    await this.#puts.get(id);
    return this.#noted.get(id) ?? this.#records.get(id);
  }

  holds(hash: string): boolean {
    return this.#usage.has(hash) && !this.#damaged.has(hash);
  }

  async read(hash: string): Promise<ArrayBuffer | undefined> {
    const loadedBytes = new Map<string, ArrayBuffer>();
    await this.readInto(loadedBytes, [{ hash }]);
    return loadedBytes.get(hash);
  }

  /** Reads those that are not in hand. False if any is missing or damaged. */
  async readInto(
    loadedBytes: Map<string, ArrayBuffer>,
    contents: readonly Pick<Content, "hash">[],
  ): Promise<boolean> {
    const hashes = [...new Set(contents.map(({ hash }) => hash))].filter(
      (hash) => !loadedBytes.has(hash),
    );
    const found = hashes.length > 0 ? await this.#owner.read(hashes) : [];
    hashes.forEach((hash, index) => {
      const data = found[index];
      if (data) loadedBytes.set(hash, data);
      else this.noteDamaged(hash);
    });
    return hashes.every((hash) => loadedBytes.has(hash));
  }

  noteDamaged(hash: string): void {
    if (this.#usage.has(hash)) this.#damaged.add(hash);
  }

  /** Updates the record of an asset that is stored with the same content, with the next write. */
  note(record: AssetRecord): void {
    this.#noted.set(record.id, record);
  }

  async writeNotes(): Promise<void> {
    if (this.#noted.size > 0) await this.#write(noop);
  }

  /** What is not in hand must be stored already. */
  put(record: AssetRecord, loadedBytes: ReadonlyMap<string, ArrayBuffer>): Promise<void> {
    this.#noted.delete(record.id);
    const writing = this.#write(async (store) => {
      for (const { hash } of contentsOf(record)) {
        if (this.holds(hash)) continue;
        if (!loadedBytes.has(hash)) throw new Error("some of its files were evicted meanwhile");
        // Each copy of a large file takes a task of its own.
        await promisifyRequest(store.put(loadedBytes.get(hash), `bytes:${hash}`));
        this.#damaged.delete(hash);
      }
      this.#replace(store, record);
      // The owner has made room, but only among the assets it knows of.
      for (const id of this.#records.keys()) {
        if (this.#usage.bytes <= this.#owner.budget()) break;
        this.#remove(store, id);
        this.#unreported = true;
      }
    });
    const ended: Promise<unknown> = writing
      .catch(noop)
      .then(() => this.#puts.get(record.id) === ended && this.#puts.delete(record.id));
    this.#puts.set(record.id, ended);
    return writing;
  }

  delete(id: string): Promise<void> {
    this.#noted.delete(id);
    return this.#write((store) => this.#remove(store, id));
  }

  /** Removes every asset, those of other tabs included. */
  clear(): Promise<void> {
    return this.#write((store) => {
      for (const id of this.#records.keys()) this.#remove(store, id);
    });
  }

  async #write(change: (store: IDBObjectStore) => void | Promise<void>): Promise<void> {
    const noted = [...this.#noted.values()];
    this.#noted.clear();
    this.#writes++;
    try {
      await this.#database.run("readwrite", async (store) => {
        if ((await read(store, "revision")) !== this.#revision) await this.#scan(store);
        store.put((this.#revision = Math.random()), "revision");
        for (const record of noted) {
          const isStored = contentsOf(record).every(({ hash }) => this.#usage.has(hash));
          if (isStored && this.#records.has(record.id)) this.#replace(store, record);
        }
        await change(store);
      });
    } catch (error) {
      // The index may have been changed by a transaction that was then undone.
      this.#revision = NaN;
      throw error;
    } finally {
      this.#writes--;
    }
    this.#report();
  }

  /** Rebuilds the index. False if it met damaged records or bytes that belong to nothing. */
  async #scan(store: IDBObjectStore): Promise<boolean> {
    const [revision, values, assetKeys, byteKeys] = await Promise.all([
      read(store, "revision"),
      promisifyRequest<unknown[]>(store.getAll(under("asset:"))),
      promisifyRequest(store.getAllKeys(under("asset:"))),
      promisifyRequest(store.getAllKeys(under("bytes:"))),
    ]);
    const present = new Set(byteKeys);
    const isPresent = (content: Content | undefined): boolean =>
      isContent(content) && present.has(`bytes:${content.hash}`);
    const records = values.filter(
      (value, index): value is AssetRecord =>
        isAssetRecord(value) &&
        assetKeys[index] === `asset:${value.id}` &&
        value.files.every(isPresent),
    );
    // A prepared form can be made again. A release that knows of none sweeps its bytes away.
    for (const record of records as { prepared?: Content }[]) {
      if (!isPresent(record.prepared)) delete record.prepared;
    }
    this.#records.clear();
    this.#files.clear();
    this.#usage = new ByteCounter();
    for (const record of records.sort((a, b) => a.usedAt - b.usedAt)) this.#enter(record);
    this.#revision = revision;
    this.#unreported = true;
    const strays = [
      ...assetKeys.filter((key) => !this.#records.has((key as string).slice("asset:".length))),
      ...byteKeys.filter((key) => !this.#usage.has((key as string).slice("bytes:".length))),
    ];
    if (store.transaction.mode === "readwrite") for (const key of strays) store.delete(key);
    return strays.length === 0;
  }

  /** The owner's index runs ahead of the writes under way, so they are compared only in between. */
  #report(): void {
    if (!this.#unreported || this.#writes > 0) return;
    this.#unreported = false;
    this.#owner.onIndex([...this.#records.values()]);
  }

  #enter(record: AssetRecord): void {
    this.#records.set(record.id, record);
    this.#usage.add(partsOf(contentsOf(record)));
    for (const file of record.files.slice(1)) this.#files.set(file.key, file);
  }

  #replace(store: IDBObjectStore, record: AssetRecord): void {
    const before = this.#records.get(record.id);
    store.put(record, `asset:${record.id}`);
    this.#records.delete(record.id);
    this.#enter(record);
    if (before) this.#releaseBytes(store, before);
  }

  #remove(store: IDBObjectStore, id: string): void {
    const record = this.#records.get(id);
    this.#records.delete(id);
    store.delete(`asset:${id}`);
    if (record) this.#releaseBytes(store, record);
  }

  #releaseBytes(store: IDBObjectStore, record: AssetRecord): void {
    const contents = contentsOf(record);
    this.#usage.remove(partsOf(contents));
    for (const { hash } of contents) {
      if (this.#usage.has(hash)) continue;
      store.delete(`bytes:${hash}`);
      this.#damaged.delete(hash);
    }
    for (const file of record.files) {
      if (!this.#usage.has(file.hash) && this.#files.get(file.key)?.hash === file.hash) {
        this.#files.delete(file.key);
      }
    }
  }
}

function noop(): undefined {}
