import type { LatencyProbe, Stats } from "../index.js";

type AttachedCache = Parameters<LatencyProbe["onAttach"]>[0];

/** The caches of a frame. Those that share a host count as one. */
export interface CacheLog {
  add(cache: AttachedCache, host?: object): void;
  /** The latest cache of each host that is still in use. */
  live(): AttachedCache[];
  /** One for each host, in the order of their first caches. */
  stats(): Stats[];
  reset(): void;
}

/** It is sent to the page as text, and so uses nothing from outside. */
export function createCacheLog(): CacheLog {
  /** It has either a cache, or the last counts of one whose scene has ended. */
  type Entry = { cache?: AttachedCache; lastStats?: Stats };
  const entries: Entry[] = [];
  const byHost = new WeakMap<object, Entry>();
  return {
    add(cache, host = cache) {
      // Holding on to the scenes that a game has left would add them to the heap that is measured.
      for (const entry of entries) {
        if (!entry.cache?.scene?.isDisposed) continue;
        const stats = entry.cache.stats();
        entry.lastStats = { ...stats, gpu: { ...stats.gpu, bytes: 0 } };
        delete entry.cache;
      }
      const entry = byHost.get(host) ?? {};
      if (!byHost.has(host)) entries.push(entry);
      byHost.set(host, Object.assign(entry, { cache }));
    },
    live: () => entries.flatMap(({ cache }) => cache ?? []),
    stats: () => entries.flatMap(({ cache, lastStats }) => cache?.stats() ?? lastStats ?? []),
    reset() {
      for (const entry of entries) {
        entry.cache?.resetStats();
        delete entry.lastStats;
      }
    },
  };
}
