import type { Asset } from "../../core/asset.js";
import type { Outcome } from "../../core/loading/backend.js";
import { abortedError } from "../../util/errors.js";
import { NOTHING_TO_CANCEL, type Cancel } from "../../util/cancel.js";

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
