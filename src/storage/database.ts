import { createStore, promisifyRequest, type UseStore } from "idb-keyval";
import { deadline } from "../util/watchdog.js";

const FORMAT = 1;
const STORE = "keyval";

const ANSWER_MS = 3000;
/** How long a database that gave no answer is left alone, so that loads do not each wait for it. */
const REST_MS = 30_000;

/** IndexedDB transactions that always settle, and never touch a store of another format. */
export class Database {
  readonly #name: string;
  #store: UseStore | undefined;
  #connection: IDBDatabase | undefined;
  readonly #transactions = new Set<IDBTransaction>();
  #running = 0;
  #answers = 0;
  #restUntil = 0;
  #closed = false;
  #suspended = false;
  /** Whether the open connection has been seen to hold our format. */
  #isOurs = false;

  constructor(name: string) {
    this.#name = name;
  }

  /** Runs `work` in one transaction, which commits whole or not at all. */
  async run<T>(mode: IDBTransactionMode, work: (store: IDBObjectStore) => Promise<T>): Promise<T> {
    const silence = new Error("IndexedDB does not answer");
    if (Date.now() < this.#restUntil || this.#suspended) throw silence;
    // Browsers drop connections without notice: https://github.com/jakearchibald/idb-keyval/issues/175
    const attempts = this.#transact(mode, work).catch((error: unknown) => {
      if (!/^(InvalidState|Unknown)Error$/.test((error as Error | null)?.name ?? "")) throw error;
      this.#disconnect();
      return this.#transact(mode, work);
    });
    const giveUp = (): Error => {
      this.#restUntil = Date.now() + REST_MS;
      this.#disconnect();
      return silence;
    };
    // No load waits for a write, and a large one on a slow disk takes its time.
    const patience = mode === "readonly" ? ANSWER_MS : 3 * ANSWER_MS;
    this.#running++;
    return deadline(attempts, patience, giveUp, () => this.#answers).finally(() => {
      this.#running--;
      if (this.#closed) this.close();
    });
  }

  /** Writes one value. On an open connection that needs no further turn of a page that is leaving. */
  put(key: string, value: unknown): void {
    try {
      if (!this.#isOurs || !this.#connection) throw new Error("not connected");
      const transaction = this.#connection.transaction(STORE, "readwrite");
      transaction.objectStore(STORE).put(value, key);
      transaction.commit();
    } catch {
      this.run("readwrite", async (store) => store.put(value, key)).catch(() => {});
    }
  }

  /** In WebKit, a page that is frozen with a transaction open locks the store for the next page. */
  set suspended(suspended: boolean) {
    this.#suspended = suspended;
    if (!suspended) return;
    this.#transactions.forEach(abort);
    this.#disconnect();
  }

  /** Work under way keeps its connection, and so its turn ahead of the next cache's first read. */
  close(): void {
    this.#closed = true;
    if (this.#running === 0) this.#disconnect();
  }

  async #transact<T>(
    mode: IDBTransactionMode,
    work: (store: IDBObjectStore) => Promise<T>,
  ): Promise<T> {
    this.#store ??= createStore(this.#name, STORE);
    return this.#store(mode, async (store) => {
      const { transaction } = store;
      this.#connection = transaction.db;
      this.#connection.onversionchange = closeConnection;
      this.#transactions.add(transaction);
      if (this.#suspended) this.suspended = true;
      const committed = new Promise((resolve, reject) => {
        transaction.oncomplete = resolve;
        transaction.onabort = () => reject(transaction.error ?? new Error("the write was aborted"));
      });
      // The work does not wait for this check: it is answered first, and a failure undoes the work.
      const checked = read(store, "format").then((format) => {
        if (typeof format === "number" && format > FORMAT) {
          throw new Error(`a newer release wrote it (format ${format}), so it is left alone`);
        }
        if (format !== FORMAT && mode === "readwrite") store.put(FORMAT, "format");
        this.#isOurs = format === FORMAT || mode === "readwrite";
      });
      try {
        const done = Promise.all([work(store), checked]);
        await Promise.race([done, committed]);
        if (mode === "readwrite") await committed;
        return (await done)[0];
      } catch (error) {
        abort(transaction);
        throw error;
      } finally {
        this.#transactions.delete(transaction);
        this.#answers++;
      }
    });
  }

  #disconnect(): void {
    this.#connection?.close();
    this.#store = undefined;
    this.#isOurs = false;
  }
}

/** A closure in its place would keep alive all that the latest transaction wrote. */
function closeConnection(this: IDBDatabase): void {
  this.close();
}

function abort(transaction: IDBTransaction): void {
  try {
    transaction.abort();
  } catch {
    // It has ended already.
  }
}

export function read(store: IDBObjectStore, key: string): Promise<unknown> {
  return promisifyRequest(store.get(key));
}

/** Every key that starts with `prefix`. */
export function under(prefix: string): IDBKeyRange {
  return IDBKeyRange.bound(prefix, `${prefix}\uffff`);
}
