export const POLICIES = ["learned", "route", "lru"] as const;

/** The links of the three device profiles. `full-speed` leaves the connection as it is. */
export const LINKS = ["full-speed", "low-end", "mid-range", "desktop"] as const;

/** What a designer can choose. */
export interface Settings {
  readonly policy: (typeof POLICIES)[number];
  readonly prefetch: boolean;
  readonly gpuBudget: number;
  readonly diskBudget: number;
  readonly link: (typeof LINKS)[number];
  readonly art: "generated" | "folder";
}

/**
 * Chosen by LRU alone. On the GPU: just above what is ever in view at once, where LRU serves about
 * half the requests. On disk: room for every model, as the browser's own cache has.
 */
export const BUDGETS = {
  generated: { gpuBudget: 14e6, diskBudget: 16e6 },
  folder: { gpuBudget: 64e6, diskBudget: 64e6 },
} as const;
