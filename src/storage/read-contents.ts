import { hashBytes } from "../util/hash.js";
import { read, type Database } from "./database.js";

/** Gives the stored bytes of each hash, or nothing where they are missing or damaged. */
export type ContentReader = (hashes: readonly string[]) => Promise<(ArrayBuffer | undefined)[]>;

/** A `ContentReader` on this thread. Reading and hashing are slow, so that is usually a worker. */
export async function readContents(
  database: Database,
  hashes: readonly string[],
): ReturnType<ContentReader> {
  const values = await database
    .run("readonly", (store) => Promise.all(hashes.map((hash) => read(store, `bytes:${hash}`))))
    .catch((): unknown[] => []);
  return hashes.map((hash, index) => {
    const data = values[index];
    return data instanceof ArrayBuffer && hashBytes(new Uint8Array(data)) === hash
      ? data
      : undefined;
  });
}
