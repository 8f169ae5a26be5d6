import type { Point } from "../../src/core/context.js";
import type { TraceEvent } from "../../src/trace/events.js";

export function sessionStart(fields: { player?: string; viewDistance?: number } = {}): TraceEvent {
  return { type: "session", version: 1, ...fields };
}

/** An asset of one byte in each tier, unless told otherwise. */
export function asset(id: string, fields: { at?: Point[]; bytes?: number; parseMs?: number } = {}) {
  const { at, bytes = 1, parseMs } = fields;
  const sites = at?.map((position) => ({ zone: undefined, position }));
  return { type: "asset", id, fileBytes: bytes, gpuBytes: bytes, parseMs, sites } as const;
}

/** A session with a `use` a second, one for each letter. */
export function uses(letters: string, player?: string): TraceEvent[] {
  const ids = letters.split("");
  return [
    sessionStart({ player }),
    ...[...new Set(ids)].map((id) => asset(id)),
    ...ids.map((id, index) => ({ type: "use", t: 1000 * index, id }) as const),
  ];
}
