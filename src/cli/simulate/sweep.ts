import type { Trace } from "../../trace/events.js";

const ROUND_STEPS = [1, 1.5, 2, 3, 5, 7];
const BUDGETS = 10;

/** Round GPU budgets, about a decade and a half of them, up to one that holds a whole session. */
export async function sweepBudgets(trace: Trace): Promise<number[]> {
  const enough = await largestSessionBytes(trace);
  const budgets = new Set<number>();
  for (let decade = 1; ; decade *= 10) {
    for (const step of ROUND_STEPS) {
      budgets.add(Math.floor(step * decade));
      if (Math.floor(step * decade) >= enough) return [...budgets].slice(-BUDGETS);
    }
  }
}

async function largestSessionBytes(trace: Trace): Promise<number> {
  const sizes = new Map<string, number>();
  const requested = new Set<string>();
  let bytes = 0;
  let largest = 0;
  for await (const events of trace()) {
    for (const event of events) {
      if (event.type === "session") {
        requested.clear();
        bytes = 0;
      } else if (event.type === "asset") {
        sizes.set(event.id, event.gpuBytes ?? 0);
      } else if (event.type !== "context" && !requested.has(event.id)) {
        requested.add(event.id);
        largest = Math.max(largest, (bytes += sizes.get(event.id) ?? 0));
      }
    }
  }
  return largest;
}
