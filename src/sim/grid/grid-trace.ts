import { TRACE_VERSION, type Trace, type TraceEvent } from "../../trace/events.js";
import { GRID, playEpisode, type GridMode } from "./episode.js";

const STEP_MS = 1000;

const OPENING: readonly TraceEvent[] = [
  { type: "session", version: TRACE_VERSION, viewDistance: GRID.view },
  ...GRID.data.map((_, id) => ({ type: "asset" as const, id: `${id}`, fileBytes: 1, gpuBytes: 1 })),
];

/** Episodes as a game's trace, a session each. Each destination is a quest step with a waypoint. */
export function gridTrace(mode: GridMode, seeds: readonly number[]): Trace {
  return function* (): Iterable<TraceEvent[]> {
    for (const seed of seeds) {
      const events = [...OPENING];
      let heading = -1;
      for (const { step, cell, destination, requests } of playEpisode(mode, seed)) {
        const t = step * STEP_MS;
        const [x, z] = GRID.destinations[destination];
        const quest = { id: "tour", step: destination, waypoints: [[x, 0, z]] };
        const quests = destination === heading ? undefined : [quest];
        heading = destination;
        events.push({ type: "context", t, position: [cell[0], 0, cell[1]], quests });
        for (const id of requests) events.push({ type: "use", t, id: `${id}` });
      }
      yield events;
    }
  };
}
