import { checkObject } from "../../util/checks.js";
import type { Policy } from "../../core/policy/policy.js";
import { folderOpener } from "../../forecast/model-folder/folder.js";
import { ReinforcementPolicy } from "./policy.js";
import { REINFORCEMENT } from "./table.js";

/** Options of `reinforcement`. */
export interface ReinforcementOptions {
  /** The URL of the folder that `questcache train --method reinforcement` wrote. */
  model: string;
}

/**
 * An actor that has learned by trial and error, on a game's own traces, whether to refuse a
 * newcomer or which resident to replace. It never prefetches. `lru` stands in until it runs.
 *
 * After Hu et al., "A Future-Oriented Cache Management for Mobile Games".
 *
 * @example
 * ```ts
 * QuestCache.attach(scene, { policy: reinforcement({ model: "/cache-model" }) });
 * ```
 */
export function reinforcement(options: ReinforcementOptions): Policy {
  const { model } = checkObject("options", options ?? {});
  return new ReinforcementPolicy(folderOpener(REINFORCEMENT, model));
}
