import type { Asset } from "../../core/asset.js";
import type { Outcome } from "../../core/ports.js";
import { QuestCacheError, abortedError } from "../../util/errors.js";
import { deadline, NOTHING_TO_CANCEL, type Cancel } from "../../util/tasks.js";

/** How far the loads have got that the game waits for. Those that succeed stay in the sums. */
export interface Progress {
  /** The bytes that have arrived. A load that has succeeded counts in full, wherever it came from. */
  readonly loadedBytes: number;
  /** It grows as loads are added. Without a manifest, a file counts once its server has answered. */
  readonly totalBytes: number;
  /** How many files are still awaited. */
  readonly pending: number;
}

interface Wait {
  callers: number;
  loaded: number;
  total: number;
}

/** After this long with nothing to wait for, the next load begins new sums. */
const GAP_MS = 1000;

/** Runs the loads that the game waits for, and adds up their progress. */
export class Waits {
  readonly listeners = new Set<(progress: Progress) => void>();
  readonly #waits = new Map<Asset, Wait>();
  #callers = 0;
  #endedAt = 0;

  /** Runs one of the core's cancellable calls as a promise. A hit that ends at once is no wait. */
  run<Value>(
    asset: Asset,
    signal: AbortSignal | undefined,
    start: (outcome: Outcome<Value>) => Cancel,
  ): Promise<Value> {
    let isHit = false;
    const loading = abortable<Value>(asset, signal, (outcome) =>
      start({ ...outcome, resolve: (value) => ((isHit = true), outcome.resolve(value)) }),
    );
    return isHit ? loading : this.track(asset, loading);
  }

  /** Counts the asset as awaited until its loading has ended. */
  track<Value>(asset: Asset, loading: Promise<Value>): Promise<Value> {
    if (this.#callers++ === 0 && Date.now() - this.#endedAt > GAP_MS) this.#waits.clear();
    const wait = this.#waits.get(asset) ?? { callers: 0, loaded: 0, total: 0 };
    this.#waits.set(asset, wait);
    wait.callers++;
    this.#report();
    // This handler runs first, so the last report is already without the load.
    loading.catch(() => wait.callers === 1 && this.#waits.delete(asset));
    return loading.finally(() => {
      wait.callers--;
      this.#callers--;
      this.#endedAt = Date.now();
      this.#report();
    });
  }

  advance(asset: Asset, loaded: number, total: number): void {
    const wait = this.#waits.get(asset);
    if (!wait?.callers) return;
    Object.assign(wait, { loaded, total });
    this.#report();
  }

  #report(): void {
    if (this.listeners.size === 0) return;
    const progress = { loadedBytes: 0, totalBytes: 0, pending: 0 };
    for (const [{ fileBytes }, { callers, loaded, total }] of this.#waits) {
      const bytes = Math.max(fileBytes, loaded, total);
      progress.totalBytes += bytes;
      progress.loadedBytes += callers > 0 ? loaded : bytes;
      if (callers > 0) progress.pending++;
    }
    // A listener that throws is the game's own uncaught error, and fails no load.
    for (const listener of this.listeners) queueMicrotask(() => listener(progress));
  }
}

/** Runs one of the core's cancellable calls as a promise. */
export function abortable<Value>(
  asset: Pick<Asset, "id">,
  signal: AbortSignal | undefined,
  start: (outcome: Outcome<Value>) => Cancel,
): Promise<Value> {
  let cancel = NOTHING_TO_CANCEL;
  return new Promise<Value>((resolve, reject) => {
    if (signal?.aborted) throw abortedError(asset.id);
    cancel = start({ resolve, reject });
    signal?.addEventListener("abort", cancel);
  }).finally(() => signal?.removeEventListener("abort", cancel));
}

/** Stops waiting for work that others share, and that therefore goes on. */
export function unlessAborted<Value>(
  asset: Pick<Asset, "id">,
  signal: AbortSignal | undefined,
  work: Promise<Value>,
): Promise<Value> {
  return abortable(asset, signal, (outcome) => {
    work.then(outcome.resolve, outcome.reject);
    return () => outcome.reject(abortedError(asset.id));
  });
}

const PARSE_TIMEOUT_MS = 90_000;

/** A decoder that never arrives would keep a load waiting for ever. */
export function withParseDeadline<T>(work: Promise<T>, { id }: Asset): Promise<T> {
  const message = `Parsing ${id} never ended. Can Babylon reach its decoders?`;
  const timeout = (): Error => new QuestCacheError("timeout", message, { url: id });
  return deadline(work, PARSE_TIMEOUT_MS, timeout);
}
