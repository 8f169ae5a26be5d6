import { lru } from "../../policies/lru.js";
import type { Outline } from "../../sim/outline.js";
import { simulate } from "../../sim/simulate.js";
import type { Trace } from "../../trace/events.js";

const BUDGETS = 10;
/** Without pins, the sweep goes no further down than this share of a whole session. */
const LEAST_SHARE = 1 / 30;

/**
 * Up to ten GPU budgets, from the least that the live copies fit in to one that holds a whole
 * session. Without a `heapBudget`, the heap gets the same budget and has to fit too.
 */
export async function sweepBudgets(
  trace: Trace,
  { smallestBytes }: Outline,
  heapBudget: number | undefined,
): Promise<number[]> {
  const withHeap = (bytes: number, heapBytes: number): number =>
    heapBudget === undefined ? Math.max(bytes, heapBytes) : bytes;
  // A budget of 0 keeps nothing but the pins, with their textures at the lowest level.
  const least = await simulate(trace, { policy: lru, gpuBudget: 0 });
  const most = await simulate(trace, { policy: lru, gpuBudget: Infinity });
  const pinned = withHeap(least.peakPinnedBytes, least.peakPinnedHeapBytes);
  const high = Math.max(withHeap(most.peakBytes, most.peakHeapBytes), pinned, 1);
  const low = Math.min(high, Math.max(pinned || high * LEAST_SHARE, smallestBytes));
  const budgets = Array.from({ length: BUDGETS }, (_, step) =>
    roundUp(low * (high / low) ** (step / (BUDGETS - 1))),
  );
  return [...new Set(budgets)];
}

/** Rounds up to a whole number with two significant digits. */
function roundUp(bytes: number): number {
  const whole = Math.round(bytes);
  const unit = 10 ** Math.max(0, String(whole).length - 2);
  return Math.ceil(whole / unit) * unit;
}
