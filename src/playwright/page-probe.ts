import type { LatencyProbe, Stats } from "../index.js";
import { createCacheLog, type CacheLog } from "./cache-log.js";
import type { Wait } from "./reading.js";
import { createWaitLog, type WaitLog } from "./wait-log.js";
import { meterWebGl, type WebGlMeter } from "./webgl-meter.js";

/** What one frame has measured since the last reset. What its browser cannot measure is NaN. */
export interface Sample {
  /** Tells a frame's document from the one that it had before. */
  readonly documentId: number;
  /** When the measuring began, in milliseconds since 1970. */
  readonly since: number;
  readonly waits: readonly Wait[];
  readonly blockedMs: number;
  readonly peakGpuBytes: number;
  readonly peakWebGlBytes: number;
  readonly peakHeapBytes: number;
  /** One for each cache. Caches that share a host count as one. */
  readonly stats: readonly Stats[];
}

export interface PageProbe extends LatencyProbe {
  /** Returns the milliseconds since the frame began to open. */
  reset(): number;
  /** Waits for the loads that are under way, but no longer than this. */
  read(patienceMs: number): Promise<Sample>;
  /** Lets the caches write what they have, as closing the tab would. */
  close(): Promise<void>;
}

/**
 * The script that runs in every frame before the frame's own. `onGame` names a global function,
 * which gets the id of an iframe's document once that has a cache, and again at each reset.
 */
export function probeScript(policy: string | undefined, onGame = ""): string {
  const parts = [createCacheLog, createWaitLog, meterWebGl].map(
    (create) => `(${String(create)})()`,
  );
  // Compilers that keep function names, as tsx does, wrap functions in a `__name` helper.
  return `{
    const __name = (value) => value;
    (${String(installProbe)})(${JSON.stringify(policy)}, ${JSON.stringify(onGame)}, ${parts.join()});
  }`;
}

/** It is sent to the page as text, and so uses nothing from outside. */
function installProbe(
  policy: string | undefined,
  onGame: string,
  caches: CacheLog,
  waits: WaitLog,
  webGl: WebGlMeter,
): void {
  const SAMPLE_MS = 250;
  const POLL_MS = 20;
  const LONG_TASK_MS = 50;
  const seesLongTasks = PerformanceObserver.supportedEntryTypes.includes("longtask");
  let [since, blockedMs, peakGpuBytes, peakHeapBytes] = [0, 0, 0, 0];

  const sleep = (ms: number): Promise<void> => new Promise((wake) => setTimeout(wake, ms));
  // A test may have seeded `Math.random`, and two frames may open in the same instant.
  const [documentId] = crypto.getRandomValues(new Uint32Array(1));
  const announce = (): void => {
    const tell = Reflect.get(globalThis, onGame) as ((id: number) => Promise<void>) | undefined;
    if (parent !== self && caches.live().length > 0) tell?.(documentId).catch(() => {});
  };
  const notePeaks = (): void => {
    const gpuBytes = caches.stats().reduce((sum, { gpu }) => sum + gpu.bytes, 0);
    peakGpuBytes = Math.max(peakGpuBytes, gpuBytes);
    const { memory } = performance as { memory?: { usedJSHeapSize: number } };
    peakHeapBytes = Math.max(peakHeapBytes, memory?.usedJSHeapSize ?? NaN);
  };
  setInterval(notePeaks, SAMPLE_MS);
  const noteLongTasks = (tasks: PerformanceEntryList): void => {
    for (const task of tasks)
      if (task.startTime >= since) blockedMs += task.duration - LONG_TASK_MS;
  };
  const longTasks = new PerformanceObserver((list) => noteLongTasks(list.getEntries()));
  if (seesLongTasks) longTasks.observe({ type: "longtask" });

  const probe: PageProbe = {
    policy,
    onAttach: (cache, host) => {
      notePeaks();
      caches.add(cache, host);
      announce();
    },
    onLoad: (url, meshes) => waits.add("load", url, meshes),
    onPlacement: (url, meshes) => waits.add("placement", url, meshes),
    reset() {
      [since, blockedMs, peakGpuBytes, peakHeapBytes] = [performance.now(), 0, 0, 0];
      waits.reset();
      webGl.reset();
      caches.reset();
      announce();
      return since;
    },
    async read(patienceMs) {
      const deadline = performance.now() + patienceMs;
      // A frame with nothing to wait for must answer without a timer, which a sandbox may not run.
      if (caches.live().length > 0) await sleep(POLL_MS);
      while (performance.now() < deadline && waits.isWaiting()) await sleep(POLL_MS);
      noteLongTasks(longTasks.takeRecords());
      notePeaks();
      return {
        documentId,
        since: performance.timeOrigin + since,
        waits: waits.list().map((wait) => ({ ...wait, atMs: wait.atMs - since })),
        blockedMs: seesLongTasks ? blockedMs : NaN,
        peakGpuBytes,
        peakWebGlBytes: webGl.peakBytes,
        peakHeapBytes,
        stats: caches.stats(),
      };
    },
    async close() {
      const live = caches.live();
      if (live.length === 0) return;
      // A policy that prefetches may never settle.
      await Promise.race([Promise.all(live.map((cache) => cache.settled())), sleep(3000)]);
      for (const cache of live) cache.dispose();
      await sleep(300);
    },
  };
  Object.assign(globalThis, { questcacheProbe: probe });
}
