import type { Page } from "@playwright/test";

/** The whole IndexedDB store, with bytes as `{ base64 }`. */
export function readStore(page: Page): Promise<Record<string, any>> {
  return transact(page, null);
}

/** Puts entries in the store. `null` deletes one. */
export async function writeStore(page: Page, entries: Record<string, any>) {
  await transact(page, entries);
}

export async function storedBytes(page: Page) {
  const entries = Object.values(await readStore(page));
  return entries.reduce((sum, entry) => sum + Buffer.byteLength(entry.base64 ?? "", "base64"), 0);
}

function transact(page: Page, entries: Record<string, any> | null) {
  return page.evaluate(async (entries) => {
    const done = (request: IDBRequest) =>
      new Promise<any>((resolve) => (request.onsuccess = () => resolve(request.result)));
    const opening = indexedDB.open("questcache");
    opening.onupgradeneeded = () => opening.result.createObjectStore("keyval");
    const database: IDBDatabase = await done(opening);
    const store = database.transaction("keyval", "readwrite").objectStore("keyval");
    for (const [key, value] of Object.entries(entries ?? {})) {
      const bytes =
        value?.base64 && Uint8Array.from(atob(value.base64), (char) => char.charCodeAt(0));
      if (value === null) store.delete(key);
      else store.put(bytes ? bytes.buffer : value, key);
    }
    const [keys, values] = await Promise.all([done(store.getAllKeys()), done(store.getAll())]);
    await new Promise((resolve) => (store.transaction.oncomplete = resolve));
    database.close();
    const plain = (value: unknown) =>
      value instanceof ArrayBuffer
        ? {
            base64: btoa(
              Array.from(new Uint8Array(value), (byte) => String.fromCharCode(byte)).join(""),
            ),
          }
        : value;
    return Object.fromEntries(
      keys.map((key: string, index: number) => [key, plain(values[index])]),
    );
  }, entries);
}
