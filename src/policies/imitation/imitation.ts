import { checkObject } from "../../util/checks.js";
import type { Policy } from "../../core/policy/policy.js";
import { folderOpener } from "../../forecast/model-folder/folder.js";
import { ImitationPolicy } from "./policy.js";
import { IMITATION } from "./transition-graph.js";

/** Options of `imitation`. */
export interface ImitationOptions {
  /** The URL of the folder that `questcache train --method imitation` wrote. */
  model: string;
}

/**
 * For quests that players walk alike. A network predicts the player's path, the path predicts the
 * requests, and Belady's rule decides on those. `lru` stands in until the network runs.
 *
 * After Hu et al., "A Future-Oriented Cache Management for Mobile Games".
 *
 * @example
 * ```ts
 * QuestCache.attach(scene, { policy: imitation({ model: "/cache-model" }) });
 * ```
 */
export function imitation(options: ImitationOptions): Policy {
  return new ImitationPolicy(folderOpener(IMITATION, checkObject("options", options ?? {}).model));
}
