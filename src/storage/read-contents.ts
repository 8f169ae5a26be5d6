import { hasCode } from "../util/errors.js";
import { hashBytes } from "../util/hash.js";
import { read, type Database } from "./database.js";

/**
 * Gives the stored bytes of each hash, or nothing where they are missing or damaged. Slow is not
 * damaged: if the database does not answer, it rejects with the code `storage`.
 */
export async function readContents(
  database: Database,
  hashes: readonly string[],
  patienceMs?: number,
): Promise<(ArrayBuffer | undefined)[]> {
  const readAll = (store: IDBObjectStore): Promise<unknown[]> =>
    Promise.all(hashes.map((hash) => read(store, `bytes:${hash}`)));
  const values = await database.run("readonly", readAll, patienceMs).catch((error: unknown) => {
    if (hasCode(error, "storage")) throw error;
    return [];
  });
  return hashes.map((hash, index) => {
    const data = values[index];
    return data instanceof ArrayBuffer && hashBytes(new Uint8Array(data)) === hash
      ? data
      : undefined;
  });
}
