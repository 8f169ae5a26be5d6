import { clear, createStore, get, keys, delMany, set, type UseStore } from "idb-keyval";
import { RUNTIME_VERSION } from "./runtime-files.js";

const DATABASE = "questcache-runtime";
/** A database that takes longer than this is given up on, and the network serves instead. */
const TIMEOUT_MS = 5_000;

/**
 * Keeps the wasm's pieces on the device, so that a download cut short goes on at the next visit.
 * It only saves time, so none of its methods fails.
 */
export class PieceStore {
  readonly #prefix: string;
  #broken: boolean;

  constructor(pieceCount: number, enabled: boolean) {
    this.#broken = !enabled;
    this.#prefix = `${RUNTIME_VERSION}/${pieceCount}/`;
  }

  async get(index: number): Promise<Uint8Array<ArrayBuffer> | undefined> {
    const piece = await this.#attempt((store) => get<unknown>(this.#prefix + index, store));
    return piece instanceof Uint8Array ? (piece as Uint8Array<ArrayBuffer>) : undefined;
  }

  async set(index: number, piece: Uint8Array): Promise<void> {
    await this.#attempt((store) => set(this.#prefix + index, piece, store));
  }

  async clear(): Promise<void> {
    await this.#attempt(clear);
  }

  async dropOtherVersions(): Promise<void> {
    await this.#attempt(async (store) => {
      const stale = (await keys<string>(store)).filter((key) => !key.startsWith(this.#prefix));
      await delMany(stale, store);
    });
  }

  async #attempt<Value>(work: (store: UseStore) => Promise<Value>): Promise<Value | undefined> {
    if (this.#broken) return undefined;
    let timer: ReturnType<typeof setTimeout> | undefined;
    try {
      return await Promise.race([
        work(closingStore()),
        new Promise<never>((_, reject) => (timer = setTimeout(reject, TIMEOUT_MS))),
      ]);
    } catch {
      this.#broken = true;
      return undefined;
    } finally {
      clearTimeout(timer);
    }
  }
}

/** Removes the runtime from the device. */
export function deletePieces(): void {
  try {
    indexedDB.deleteDatabase(DATABASE);
  } catch {
    // There is no IndexedDB, so there are none.
  }
}

/** A connection for one transaction. One left open would block a deletion of the database. */
function closingStore(): UseStore {
  return (mode, work) =>
    createStore(DATABASE, "pieces")(mode, (store) => {
      store.transaction.db.close();
      return work(store);
    });
}
