// In the page: ways for the browser's own services to fail for a while.

/** Makes this thread's timers and clocks run `factor` times as fast. It also runs in a worker. */
export function speedUp(factor: number) {
  for (const name of ["setTimeout", "setInterval"] as const) {
    const start: any = globalThis[name].bind(globalThis);
    (globalThis as any)[name] = (task: unknown, ms = 0, ...args: unknown[]) =>
      start(task, ms / factor, ...args);
  }
  for (const clock of [Date, performance]) {
    const now = clock.now.bind(clock);
    const began = now();
    clock.now = () => began + (now() - began) * factor;
  }
}

function connect(name: string): Promise<IDBDatabase> {
  const opening = indexedDB.open(name);
  opening.onupgradeneeded = () => opening.result.createObjectStore("keyval");
  return new Promise((resolve) => (opening.onsuccess = () => resolve(opening.result)));
}

/** Keeps a write open, as another tab might, until the function that it gives is called. */
export async function holdWrite(name = "questcache"): Promise<() => void> {
  const database = await connect(name);
  const store = database.transaction("keyval", "readwrite").objectStore("keyval");
  let isHeld = true;
  await new Promise((begun) => {
    const hold = () => isHeld && (store.get("format").onsuccess = () => begun(hold()));
    hold();
  });
  database.close();
  return () => void (isHeld = false);
}

/** Begins an upgrade that cannot go on. Connections close for it, and no new one opens meanwhile. */
export async function blockOpening(name = "questcache"): Promise<() => void> {
  const database = await connect(name);
  const upgrade = indexedDB.open(name, database.version + 1);
  upgrade.onupgradeneeded = () => upgrade.transaction!.abort();
  upgrade.onerror = (event) => event.preventDefault();
  await new Promise((blocked) => (upgrade.onblocked = blocked));
  return () => database.close();
}

/** Lists the workers that run and the IndexedDB connections that this thread has open, from now on. */
export function trackResources() {
  const workers = new Map<Worker, string>();
  const connections = new Set<IDBDatabase>();
  window.Worker = class extends Worker {
    constructor(url: string | URL, options?: WorkerOptions) {
      super(url, options);
      workers.set(this, String(url));
    }
    override terminate() {
      workers.delete(this);
      super.terminate();
    }
  };
  const open = indexedDB.open.bind(indexedDB);
  indexedDB.open = (...args) => {
    const request = open(...args);
    request.addEventListener("success", () => connections.add(request.result));
    return request;
  };
  const close = Reflect.get(IDBDatabase.prototype, "close");
  IDBDatabase.prototype.close = function () {
    connections.delete(this);
    close.call(this);
  };
  return { workers, connections };
}

/** A policy that evicts by LRU, and prefetches what it is told to. */
export function wishingPolicy() {
  let host: any;
  return {
    ...Q.lru(),
    start: (given: any) => void (host = given),
    wish: (urls: string[], tier = "gpu") =>
      host.prefetch(urls.map((url) => ({ asset: host.asset(url), tier }))),
  };
}
