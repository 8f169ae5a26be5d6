import type { LatencyProbe } from "../index.js";
import type { Wait } from "./reading.js";

type Meshes = Awaited<Parameters<LatencyProbe["onLoad"]>[1]>;

/** Times each load and each streamed placement until it can be drawn. */
export interface WaitLog {
  /** `meshes` resolves to undefined if the model is no longer wanted. */
  add(kind: Wait["kind"], url: string, meshes: Promise<Meshes | undefined>): void;
  /** Forgets the waits that have ended. What the player still lacks is timed from now. */
  reset(): void;
  isWaiting(): boolean;
  /** `atMs` is on the page's own clock. A wait that has not ended has its length so far. */
  list(): Wait[];
}

/** It is sent to the page as text, and so uses nothing from outside. */
export function createWaitLog(): WaitLog {
  interface Entry {
    readonly kind: Wait["kind"];
    readonly url: string;
    began: number;
    servedAt?: number;
    endedAt?: number;
    outcome: Wait["outcome"];
    /** It was served before the last reset, so it counts only if it never becomes drawable. */
    isLeftOver?: boolean;
  }
  const POLL_MS = 4;
  let entries: Entry[] = [];
  /** How many placements of each file are in view and not yet in the scene. */
  const unplaced = new Map<string, number>();
  /** Models that the game has, and whose textures or shaders are not ready. */
  const unready = new Map<Entry, Meshes>();
  let isPolling = false;

  /** The query is left out, because the cache's `key` option may have changed it. */
  function fileOf(url: string): string {
    try {
      return new URL(url, document.baseURI).href.replace(/[?#].*/, "");
    } catch {
      return url;
    }
  }

  function end(entry: Entry, outcome: Wait["outcome"]): void {
    Object.assign(entry, { outcome, endedAt: performance.now() });
  }

  function isDrawable(entry: Entry, meshes: Meshes): boolean {
    try {
      if (!meshes.every((mesh) => mesh.isDisposed() || mesh.isReady(true))) return false;
      end(entry, "drawn");
    } catch {
      end(entry, "failed");
    }
    return true;
  }

  // One timer serves all, so that thousands of placements do not slow the page that they measure.
  function poll(): void {
    for (const [entry, meshes] of unready) if (isDrawable(entry, meshes)) unready.delete(entry);
    isPolling = unready.size > 0;
    if (isPolling) setTimeout(poll, POLL_MS);
  }

  async function follow(entry: Entry, loading: Promise<Meshes | undefined>): Promise<void> {
    const meshes = await loading;
    if (!meshes) return end(entry, "abandoned");
    entry.servedAt = performance.now();
    // The game's own continuation goes first, since it may change what has to be compiled.
    for (let turn = 0; turn < 20; turn++) await Promise.resolve();
    if (isDrawable(entry, meshes)) return;
    unready.set(entry, meshes);
    if (!isPolling) setTimeout(poll, POLL_MS);
    isPolling = true;
  }

  return {
    add(kind, url, meshes) {
      const file = fileOf(url);
      // The streamer loads the model for a placement, whose wait covers that load.
      if (kind === "load" && unplaced.get(file)) return void meshes.catch(() => {});
      if (kind === "placement") {
        const count = (change: number): unknown =>
          unplaced.set(file, (unplaced.get(file) ?? 0) + change);
        count(+1);
        void meshes.finally(() => count(-1)).catch(() => {});
      }
      const entry: Entry = { kind, url, began: performance.now(), outcome: "waiting" };
      entries.push(entry);
      follow(entry, meshes).catch((error?: { code?: string }) =>
        end(entry, error?.code === "aborted" ? "abandoned" : "failed"),
      );
    },
    reset() {
      entries = entries.filter(({ outcome }) => outcome === "waiting");
      for (const entry of entries) {
        entry.began = performance.now();
        entry.isLeftOver = entry.servedAt !== undefined;
      }
    },
    isWaiting: () => entries.some(({ outcome }) => outcome === "waiting"),
    list() {
      const now = performance.now();
      return entries
        .filter(({ isLeftOver, outcome }) => !isLeftOver || outcome !== "drawn")
        .map(({ kind, url, began, endedAt = now, servedAt = endedAt, outcome }) => ({
          kind,
          url,
          atMs: began,
          servedMs: Math.max(0, servedAt - began),
          ms: endedAt - began,
          outcome,
        }));
    },
  };
}
