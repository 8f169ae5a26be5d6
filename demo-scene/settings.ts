import type { ProfileName, QuestCacheOptions } from "questcache";

/** What a designer can choose. */
export interface Settings {
  readonly policy: "learned" | "route" | "nearest" | "lru";
  readonly prefetch: boolean;
  readonly gpuBudget: number;
  readonly diskBudget: number;
  /** The device profile whose link is imitated. */
  readonly link: ProfileName | "full-speed";
  readonly art: "generated" | "folder";
  /** The files of a folder that `questcache train` wrote, or none. */
  readonly trained: readonly File[];
}

/**
 * Chosen by LRU alone. On the GPU: just above what is ever in view at once, where LRU serves about
 * half the requests. On disk: room for every model, as the browser's own cache has.
 */
export const BUDGETS = {
  generated: { gpuBudget: 14e6, diskBudget: 16e6 },
  folder: { gpuBudget: 36e6, diskBudget: 64e6 },
} as const;

/** No host has this folder. Its files are the ones picked in the lab. */
export const TRAINED_FOLDER = "picked-in-the-lab/";

export function cacheOptions(settings: Settings, database: string): QuestCacheOptions {
  const { policy, prefetch, gpuBudget, diskBudget, trained } = settings;
  const model = policy === "learned" && trained.length > 0 ? TRAINED_FOLDER : undefined;
  return { policy, prefetch, gpuBudget, diskBudget, database, model };
}
