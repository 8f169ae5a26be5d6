import { promisifyRequest } from "idb-keyval";
import { ByteCounter } from "../core/byte-counter.js";
import type { Memory } from "../core/ports.js";
import { Database, read, under } from "./database.js";
import { hashBytes } from "./hash.js";
import { isAssetRecord, partsOf } from "./records.js";
import type { AssetRecord, FileRecord, LoadedFile } from "./records.js";

export interface DiskStoreOwner {
  budget(): number;
  /** The index was read, or changed behind the owner's back. Oldest first. */
  onIndex(records: readonly AssetRecord[]): void;
}

/**
 * Assets in IndexedDB, with their index in memory. Every write leaves a new revision mark, so the
 * next one can tell whether another tab, a failed write or a wipe has outdated that index.
 */
export class DiskStore implements Memory {
  readonly #database: Database;
  readonly #owner: DiskStoreOwner;
  readonly #records = new Map<string, AssetRecord>();
  /** The latest record of each file, by key. Its bytes may be gone. */
  readonly #files = new Map<string, FileRecord>();
  /** Hashes whose stored bytes failed their check, and are written again at the next chance. */
  readonly #damaged = new Set<string>();
  /** Records that the next write takes along. */
  readonly #noted = new Map<string, AssetRecord>();
  #usage = new ByteCounter();
  #revision: unknown = NaN;
  #unreported = false;
  #writes = 0;

  constructor(name: string, owner: DiskStoreOwner) {
    this.#database = new Database(name);
    this.#owner = owner;
  }

  async open(): Promise<void> {
    const tidy = await this.#database.run("readonly", (store) => this.#scan(store));
    // A write scans again, and sweeps up.
    if (!tidy) this.#revision = NaN;
    this.#report();
  }

  close(): void {
    this.#database.close();
  }

  ids(): Iterable<string> {
    return this.#records.keys();
  }

  findFile(key: string): FileRecord | undefined {
    return this.#files.get(key);
  }

  /** Nothing, unless the whole asset is there and intact. */
  readAsset(id: string): Promise<{ record: AssetRecord; files: LoadedFile[] } | undefined> {
    return this.#read(async (store) => {
      // Each round trip waits for a frame to end, so the bytes are asked for at once, too.
      const named = this.#records.get(id)?.files ?? [];
      const early = new Map(named.map(({ hash }) => [hash, readBytes(store, hash)]));
      const record = await read(store, `asset:${id}`);
      if (!isAssetRecord(record)) return undefined;
      const files = await Promise.all(
        record.files.map((file) =>
          (early.get(file.hash) ?? readBytes(store, file.hash)).then((data) =>
            this.#check(file, data),
          ),
        ),
      );
      return files.every((file) => !!file) ? { record, files } : undefined;
    });
  }

  readFile(record: FileRecord): Promise<LoadedFile | undefined> {
    return this.#read(async (store) => this.#check(record, await readBytes(store, record.hash)));
  }

  /** Updates the record of an asset that is stored with the same content, with the next write. */
  note(record: AssetRecord): void {
    this.#noted.set(record.id, record);
  }

  async writeNotes(): Promise<void> {
    if (this.#noted.size > 0) await this.#write(noop);
  }

  put(record: AssetRecord, files: readonly LoadedFile[]): Promise<void> {
    return this.#write((store) => {
      for (const { record: file, data } of files) {
        const mend = this.#damaged.delete(file.hash);
        if (mend || !this.#holds(file.hash)) store.put(data, `bytes:${file.hash}`);
      }
      this.#replace(store, record);
      // The owner has made room, but only among the assets it knows of.
      for (const id of this.#records.keys()) {
        if (this.#usage.bytes <= this.#owner.budget()) break;
        this.#remove(store, id);
        this.#unreported = true;
      }
    });
  }

  delete(id: string): Promise<void> {
    return this.#write((store) => this.#remove(store, id));
  }

  /** Removes every asset, those of other tabs included. */
  clear(): Promise<void> {
    return this.#write((store) => {
      for (const id of this.#records.keys()) this.#remove(store, id);
    });
  }

  load(key: string): Promise<unknown> {
    return this.#read((store) => read(store, `memory:${key}`));
  }

  save(key: string, value: unknown): void {
    this.#database.run("readwrite", async (store) => store.put(value, `memory:${key}`)).catch(noop);
  }

  #read<T>(work: (store: IDBObjectStore) => Promise<T>): Promise<T | undefined> {
    return this.#database.run("readonly", work).catch(noop);
  }

  #check(record: FileRecord, data: unknown): LoadedFile | undefined {
    if (data instanceof ArrayBuffer && hashBytes(new Uint8Array(data)) === record.hash) {
      return { record, data, storable: true };
    }
    this.#damaged.add(record.hash);
    return undefined;
  }

  async #write(change: (store: IDBObjectStore) => void): Promise<void> {
    const noted = [...this.#noted.values()];
    this.#noted.clear();
    this.#writes++;
    try {
      await this.#database.run("readwrite", async (store) => {
        if ((await read(store, "revision")) !== this.#revision) await this.#scan(store);
        store.put((this.#revision = Math.random()), "revision");
        for (const record of noted) {
          const isStored = record.files.every(({ hash }) => this.#holds(hash));
          if (isStored && this.#records.has(record.id)) this.#replace(store, record);
        }
        change(store);
      });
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
    const records = values.filter(
      (value, index): value is AssetRecord =>
        isAssetRecord(value) &&
        assetKeys[index] === `asset:${value.id}` &&
        value.files.every(({ hash }) => present.has(`bytes:${hash}`)),
    );
    this.#records.clear();
    this.#usage = new ByteCounter();
    for (const record of records.sort((a, b) => a.usedAt - b.usedAt)) this.#enter(record);
    this.#revision = revision;
    this.#unreported = true;
    const strays = [
      ...assetKeys.filter((key) => !this.#records.has((key as string).slice("asset:".length))),
      ...byteKeys.filter((key) => !this.#holds((key as string).slice("bytes:".length))),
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

  #holds(hash: string): boolean {
    return this.#usage.costOf([{ key: hash, bytes: 1 }]) === 0;
  }

  #enter(record: AssetRecord): void {
    this.#records.set(record.id, record);
    this.#usage.add(partsOf(record.files));
    for (const file of record.files) this.#files.set(file.key, file);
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

  #releaseBytes(store: IDBObjectStore, { files }: AssetRecord): void {
    this.#usage.remove(partsOf(files));
    for (const { hash } of files) if (!this.#holds(hash)) store.delete(`bytes:${hash}`);
  }
}

function readBytes(store: IDBObjectStore, hash: string): Promise<unknown> {
  return read(store, `bytes:${hash}`).catch(noop);
}

function noop(): undefined {}
