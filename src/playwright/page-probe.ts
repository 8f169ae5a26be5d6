import type { LatencyProbe, Stats } from "../index.js";
import type { Wait } from "./reading.js";

/** What the page has measured since the last reset. */
export interface Sample {
  readonly waits: readonly Wait[];
  readonly blockedMs: number;
  readonly peakGpuBytes: number;
  readonly peakHeapBytes: number;
  /** One for each cache that was attached. */
  readonly stats: readonly Stats[];
}

export interface PageProbe extends LatencyProbe {
  reset(): void;
  /** Waits for the loads that are under way, but no longer than this. */
  read(patienceMs: number): Promise<Sample>;
  /** Lets the caches write what they have, as closing the tab would. */
  close(): Promise<void>;
}

/** Runs in the page before its own scripts. It is sent as text, so it uses nothing from outside. */
export function installProbe(policy: string | undefined): void {
  const POLL_MS = 4;
  const SAMPLE_MS = 250;
  const caches: Parameters<LatencyProbe["onAttach"]>[0][] = [];
  let waits: { -readonly [Field in keyof Wait]: Wait[Field] }[] = [];
  let [since, blockedMs, peakGpuBytes, peakHeapBytes] = [0, 0, 0, 0];
  const helpers = {
    sleep: (ms: number) => new Promise((wake) => setTimeout(wake, ms)),
    notePeaks() {
      const stats = caches.map((cache) => cache.stats());
      peakGpuBytes = Math.max(
        peakGpuBytes,
        stats.reduce((sum, { gpu }) => sum + gpu.bytes, 0),
      );
      const { memory } = performance as { memory?: { usedJSHeapSize: number } };
      peakHeapBytes = Math.max(peakHeapBytes, memory?.usedJSHeapSize ?? 0);
    },
  };
  setInterval(() => helpers.notePeaks(), SAMPLE_MS);
  new PerformanceObserver((list) => {
    for (const task of list.getEntries())
      if (task.startTime >= since) blockedMs += task.duration - 50;
  }).observe({ type: "longtask" });

  const probe: PageProbe = {
    policy,
    onAttach: (cache) => void caches.push(cache),
    onLoad(url, loading) {
      const began = performance.now();
      const wait = {
        url,
        atMs: began - since,
        servedMs: 0,
        ms: 0,
        outcome: "waiting" as Wait["outcome"],
      };
      waits.push(wait);
      void loading
        .then(async (meshes) => {
          wait.servedMs = performance.now() - began;
          // The game's own continuation goes first, since it may change what has to be compiled.
          for (let turn = 0; turn < 20; turn++) await Promise.resolve();
          while (!meshes.every((mesh) => mesh.isDisposed() || mesh.isReady(true))) {
            await helpers.sleep(POLL_MS);
          }
          return "drawn" as const;
        })
        .catch((error?: { code?: string }) => (error?.code === "aborted" ? "abandoned" : "failed"))
        .then((outcome) => Object.assign(wait, { outcome, ms: performance.now() - began }));
    },
    reset() {
      [waits, since, blockedMs, peakGpuBytes, peakHeapBytes] = [[], performance.now(), 0, 0, 0];
      for (const cache of caches) cache.resetStats();
    },
    async read(patienceMs) {
      const deadline = performance.now() + patienceMs;
      do await helpers.sleep(20);
      while (performance.now() < deadline && waits.some(({ outcome }) => outcome === "waiting"));
      for (const wait of waits) {
        if (wait.outcome === "waiting") wait.ms = performance.now() - since - wait.atMs;
      }
      helpers.notePeaks();
      const stats = caches.map((cache) => cache.stats());
      return { waits, blockedMs, peakGpuBytes, peakHeapBytes, stats };
    },
    async close() {
      // A policy that prefetches may never settle.
      await Promise.race([
        Promise.all(caches.map((cache) => cache.settled())),
        helpers.sleep(3000),
      ]);
      for (const cache of caches) cache.dispose();
      await helpers.sleep(300);
    },
  };
  Object.assign(globalThis, { questcacheProbe: probe });
}
