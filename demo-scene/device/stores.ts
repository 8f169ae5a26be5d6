// A game needs none of this, because its tabs can share one database. The demo imitates several
// devices in one browser, so each has a store of its own, which a Web Lock guards while it is in use.
import { recall, remember } from "./notes.js";

export interface PlayerStore {
  readonly database: string;
  /** A guest plays while another tab has the player's store. Nothing of a guest's is kept. */
  readonly who: "new" | "returning" | "guest";
}

/** A store's name holds the time at which it was made. Its databases' names begin with it. */
const STORE_NAME = /^emberwake-(\d+)(\.\d+)?/;
/** A page that is being reloaded may take a moment to let go. */
const HANDOVER_MS = 1500;
/** A page on plain http has no locks, and takes a store of this age to be out of use. */
const ABANDONED_MS = 24 * 3600_000;
const RUNTIME_DATABASE = "questcache-runtime";

/** Resolves once this tab has let go of the player's store. */
let released: Promise<unknown> = Promise.resolve();

/** The store that lasts from visit to visit. It is this tab's until the signal aborts. */
export async function playerStore(isNew: boolean, signal: AbortSignal): Promise<PlayerStore> {
  await released;
  const hold = lock("emberwake-player", signal);
  released = hold.released;
  if (!(await hold.isGranted)) return { database: await passingStore(signal), who: "guest" };
  signal.throwIfAborted();
  const database = (isNew ? undefined : recall("player")) ?? newName();
  remember("player", database);
  // This keeps it safe even if the note could not be written.
  await lock(database, signal).isGranted;
  await deleteUnused();
  return { database, who: (await databaseNames()).includes(database) ? "returning" : "new" };
}

/** An empty store, which some later game or race deletes once the signal has aborted. */
export async function passingStore(signal: AbortSignal): Promise<string> {
  const name = newName();
  await lock(name, signal).isGranted;
  await deleteUnused();
  return name;
}

/**
 * The cache keeps onnxruntime-web in one database for the whole origin. This gives the thread's
 * imitated device its own, so that every first visit downloads it.
 */
export function keepRuntimeBeside(database: string): void {
  const own = (name: string): string => (name === RUNTIME_DATABASE ? `${database}-runtime` : name);
  const stock = IDBFactory.prototype;
  indexedDB.open = (name, version) => stock.open.call(indexedDB, own(name), version);
  indexedDB.deleteDatabase = (name) => stock.deleteDatabase.call(indexedDB, own(name));
}

function newName(): string {
  return `emberwake-${Date.now()}.${Math.floor(Math.random() * 1e9)}`;
}

function lock(
  name: string,
  until: AbortSignal,
): { isGranted: Promise<boolean>; released: Promise<unknown> } {
  let released: Promise<unknown> = Promise.resolve();
  const isGranted = new Promise<boolean>((answer) => {
    if (!navigator.locks) return answer(true);
    const hold = async (): Promise<void> => {
      answer(true);
      if (!until.aborted) await new Promise((end) => until.addEventListener("abort", end));
    };
    released = navigator.locks
      .request(name, { signal: AbortSignal.timeout(HANDOVER_MS) }, hold)
      // Any other error means that locks are forbidden here.
      .catch((error: Error) => answer(!/Timeout|Abort/.test(error.name)));
  });
  return { isGranted, released };
}

async function deleteUnused(): Promise<void> {
  // A store is locked before it is made, so the list has to be older than the locks.
  const names = await databaseNames();
  const locks = await navigator.locks?.query().catch(() => undefined);
  for (const name of names) {
    const [store, madeAt] = STORE_NAME.exec(name) ?? [];
    if (!store || store === recall("player")) continue;
    const isInUse = locks
      ? locks.held?.some((held) => held.name === store)
      : Date.now() - Number(madeAt) < ABANDONED_MS;
    if (!isInUse) indexedDB.deleteDatabase(name);
  }
}

async function databaseNames(): Promise<string[]> {
  try {
    return (await indexedDB.databases()).flatMap(({ name }) => name ?? []);
  } catch {
    // The cache says so itself if it cannot store anything.
    return [];
  }
}
