import type { PointLike } from "../core/context.js";
import type { TierName } from "../core/policy/policy.js";
import { checkObject, optional } from "../util/checks.js";
import { invalid } from "../util/errors.js";

/** What every load that the cache is asked for can take. */
export interface LoadOptions {
  /** Aborting rejects with the code `aborted`. The download stops if nobody else waits for it. */
  signal?: AbortSignal;
  /** Higher goes first among loads that wait. 0 by default. */
  priority?: number;
}

/** The options of `QuestCache.spawn`. */
export interface SpawnOptions extends LoadOptions {
  /** Where to put the model, at the origin by default. The policy learns the asset's sites from it. */
  position?: PointLike;
}

/** The options of `QuestCache.prefetch`. */
export interface PrefetchOptions extends LoadOptions {
  /** `"gpu"`, the default, also parses the model. `"disk"` only downloads it. */
  tier?: TierName;
}

export function checkLoadOptions(options: unknown): LoadOptions {
  const { signal, priority } = checkObject("options", options);
  return {
    signal: optional("signal", signal, (field, value) => {
      if (value instanceof AbortSignal) return value;
      throw invalid(field, "an AbortSignal", value);
    }),
    priority: optional("priority", priority, (field, value) => {
      if (Number.isFinite(value)) return value as number;
      throw invalid(field, "a finite number", value);
    }),
  };
}
