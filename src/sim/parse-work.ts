import type { AssetEvent, Trace, TraceEvent } from "../trace/events.js";

/** How many parses the recorders without `workMs` ran at once. */
const PARSE_PLACES = 4;

/**
 * A recording without `workMs` has only `parseMs`, which includes the time that a parse spent beside
 * others. This takes that time out, by counting the first loads that overlapped each one.
 */
export function withParseWork(trace: Trace, notify: (message: string) => void): Trace {
  let estimating: Promise<Map<string, number>> | undefined;
  return async function* (): AsyncIterable<readonly TraceEvent[]> {
    const estimates = await (estimating ??= estimateWork(trace));
    if (estimates.size > 0) notify("The recording has no workMs, so parse work is estimated.");
    for await (const events of trace()) {
      yield events.map((event) =>
        event.type === "asset"
          ? { ...event, workMs: event.workMs ?? estimates.get(event.id) }
          : event,
      );
    }
  };
}

async function estimateWork(trace: Trace): Promise<Map<string, number>> {
  const estimates = new Map<string, number>();
  const timed = new Map<string, AssetEvent>();
  let loads: { id: string; t: number; ms: number }[] = [];
  let isRecording = false;
  const finishSession = (): void => {
    loads.forEach(({ id, t, ms }, index) => {
      const neighbours = loads.slice(Math.max(0, index - PARSE_PLACES), index + PARSE_PLACES);
      const beside = neighbours.filter((other) => other.t < t + ms && t < other.t + other.ms);
      // In a burst the places are not always full, since files are still on their way.
      const sharers = (1 + Math.min(beside.length, PARSE_PLACES)) / 2;
      if (sharers > 1) estimates.set(id, ms / sharers);
    });
    loads = [];
    timed.clear();
  };
  for await (const events of trace()) {
    for (const event of events) {
      if (event.type === "session") {
        finishSession();
        // The recorder writes its start to the millisecond. A person or a script gives true work.
        isRecording = /\.(?!000)\d{3}Z$/.test(event.startedAt ?? "");
      } else if (event.type === "asset") {
        if (isRecording && event.workMs === undefined) timed.set(event.id, event);
      } else if (event.type === "request") {
        const ms = timed.get(event.id)?.parseMs;
        if (timed.delete(event.id) && ms) loads.push({ id: event.id, t: event.t, ms });
      }
    }
  }
  finishSession();
  return estimates;
}
