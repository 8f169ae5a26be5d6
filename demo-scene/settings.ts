import type { ProfileName, QuestCacheOptions } from "questcache";

export type Activity = "play" | "race";

/** What a designer can choose. The names are those of the lab's fields, and of the page's address. */
export interface Settings {
  readonly policy: "learned" | "route" | "nearest" | "lru";
  /** What the other side of a race runs. */
  readonly opponent: "lru" | "plain";
  /** In a race's return visit, every model that fits is on the device already. */
  readonly visit: "first" | "return";
  /** The device profile whose link is imitated. */
  readonly link: ProfileName | "full-speed";
  readonly runtime: "by-link" | "builtin" | "onnxruntime";
  readonly prefetch: boolean;
  /** The budgets, in megabytes. */
  readonly gpu: number;
  readonly disk: number;
  readonly art: "generated" | "folder";
  /** Seeds the bot's choices and the crowd. */
  readonly route: number;
  /** The length of a race. */
  readonly seconds: number;
  /** The files of a folder that `questcache train` wrote, or none. */
  readonly trained: readonly File[];
}

/** The least that the cache gives the GPU by itself, as on a phone with 2 GB, and ample disk. */
export const PHONE_BUDGETS = { gpuBudget: 128e6, diskBudget: 256e6 } as const;

/**
 * The benchmark's tight budgets, chosen by LRU alone. On the GPU: just above what is ever in view at once, where LRU serves about
 * half the requests. On disk: room for every model, as the browser's own cache has.
 */
export const BUDGETS = {
  generated: { gpuBudget: 14e6, diskBudget: 16e6 },
  folder: { gpuBudget: 36e6, diskBudget: 64e6 },
} as const;

/** No host has this folder. Its files are the ones picked in the lab. */
export const TRAINED_FOLDER = "picked-in-the-lab/";

export function cacheOptions(settings: Settings, database: string): QuestCacheOptions {
  const { policy, prefetch, gpu, disk, link, runtime, trained } = settings;
  // onnxruntime-web is a download of megabytes, which a slow link needs for models.
  const byLink = link === "full-speed" ? "onnxruntime" : "builtin";
  return {
    policy,
    prefetch,
    database,
    gpuBudget: Math.round(gpu * 1e6),
    diskBudget: Math.round(disk * 1e6),
    inference: runtime === "by-link" ? byLink : runtime,
    model: policy === "learned" && trained.length > 0 ? TRAINED_FOLDER : undefined,
  };
}
