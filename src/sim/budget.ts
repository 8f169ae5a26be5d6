import { lru } from "../policies/lru.js";
import type { Trace } from "../trace/events.js";
import { simulate } from "./simulate.js";

/**
 * The GPU budget at which LRU's hit rate comes closest to `target`. The search stays where a policy
 * has a choice to make: above what is pinned at most times, and from a twentieth to a half of all
 * that is requested.
 */
export async function budgetForHitRate(trace: Trace, target: number): Promise<number> {
  const { pinnedBytes, requestedBytes } = await measure(trace);
  let low = Math.max(1.25 * pinnedBytes, requestedBytes / 20, 1);
  let high = Math.max(low, requestedBytes / 2);
  while (high > low * 1.05) {
    const gpuBudget = Math.sqrt(low * high);
    const { gpuHits, requests } = await simulate(trace, { policy: lru, gpuBudget });
    if (gpuHits < target * requests) low = gpuBudget;
    else high = gpuBudget;
  }
  return Math.ceil(high);
}

/** Bytes pinned at the 90th percentile of requests, and the most that one session asks for. */
async function measure(trace: Trace): Promise<{ pinnedBytes: number; requestedBytes: number }> {
  const pinned: number[] = [];
  let requestedBytes = 0;
  await simulate(trace, {
    gpuBudget: Infinity,
    policy: () => ({
      ...lru(),
      start(host) {
        this.onServe = () => {
          pinned.push(host.gpu.pinnedBytes);
          requestedBytes = Math.max(requestedBytes, host.gpu.bytes);
        };
      },
    }),
  });
  pinned.sort((a, b) => a - b);
  return { pinnedBytes: pinned[Math.floor(pinned.length * 0.9)] ?? 0, requestedBytes };
}
