import type { TraceEvent } from "../../src/trace/events.js";

const MODELS = 40;
const SPACING = 20;
const VIEW = 50;

/** A walk down a road lined with 1 MB models, and back. It is short, and prefetch pays on it. */
export function roadSession(): TraceEvent[] {
  const events: TraceEvent[] = [{ type: "session", version: 1, viewDistance: VIEW }];
  const models = Array.from({ length: MODELS }, (_, at) => ({
    id: `${at}.glb`,
    x: at * SPACING,
    seen: false,
  }));
  for (const { id, x } of models) {
    const sites = [{ zone: undefined, position: [x, 0, 0] as const }];
    events.push({ type: "asset", id, fileBytes: 1e5, gpuBytes: 1e6, sites });
  }
  const end = MODELS * SPACING;
  for (let walked = 0; walked < 2 * end; walked += 10) {
    const [x, goal] = walked < end ? [walked, end] : [2 * end - walked, 0];
    const t = walked * 100;
    const quests = [{ id: "errand", step: goal, waypoints: [{ x: goal, y: 0, z: 0 }] }];
    events.push({ type: "context", t, position: [x, 0, 0], quests });
    for (const model of models) {
      const seen = Math.abs(model.x - x) <= VIEW;
      if (seen !== model.seen) events.push({ type: seen ? "request" : "release", t, id: model.id });
      model.seen = seen;
    }
  }
  return events;
}
