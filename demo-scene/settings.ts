/** What a designer can choose. */
export interface Settings {
  readonly policy: "learned" | "route" | "lru";
  readonly prefetch: boolean;
  readonly gpuBudget: number;
  readonly diskBudget: number;
  /** The device profile whose link the server imitates. */
  readonly link: "low-end" | "mid-range" | "desktop" | "full-speed";
  readonly art: "generated" | "folder";
}

/**
 * Chosen by LRU alone. On the GPU: just above what is ever in view at once, where LRU serves about
 * half the requests. On disk: room for every model, as the browser's own cache has.
 */
export const BUDGETS = {
  generated: { gpuBudget: 14e6, diskBudget: 16e6 },
  folder: { gpuBudget: 36e6, diskBudget: 64e6 },
} as const;
