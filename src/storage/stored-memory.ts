import type { Memory } from "../core/ports.js";
import { read, type Database } from "./database.js";

/** What policies have learned, in IndexedDB. */
export class StoredMemory implements Memory {
  readonly #database: Database;
  readonly #track: (write: Promise<unknown>) => void;
  /** A policy takes a failed read for an empty record, and its next save would erase the real one. */
  readonly #unread = new Set<string>();

  /** `track` is given each write that begins, and takes care of its failure. */
  constructor(database: Database, track: (write: Promise<unknown>) => void) {
    this.#database = database;
    this.#track = track;
  }

  async load(key: string): Promise<unknown> {
    try {
      const value = await this.#database.run("readonly", (store) => read(store, `memory:${key}`));
      this.#unread.delete(key);
      return value;
    } catch {
      this.#unread.add(key);
      return undefined;
    }
  }

  save(key: string, value: unknown): void {
    if (!this.#unread.has(key)) this.#track(this.#database.put(`memory:${key}`, value));
  }
}

export const NO_MEMORY: Memory = { load: async () => undefined, save() {} };
