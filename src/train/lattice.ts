import { distance, type Context } from "../core/context.js";
import type { Lattice } from "../forecast/movement/cell-walk.js";
import type { Trace } from "../trace/events.js";
import { eachEvent } from "./each-event.js";

/** Without a view distance, a cell is as far as the player walks in this time. */
const CELL_MS = 3000;
const MAX_SAMPLES = 20_000;

/** Cells of half a view distance, on the two axes along which players move most. */
export async function chooseLattice(trace: Trace): Promise<Lattice> {
  const views: number[] = [];
  const speeds: number[] = [];
  const travel = [0, 0, 0];
  let last: { t: number; position: Context["position"] } | undefined;
  await eachEvent(trace, (event, { position, viewDistance }) => {
    if (event.type === "session") last = undefined;
    if (event.type !== "context" || !position || speeds.length >= MAX_SAMPLES) return;
    const before = last?.position ?? position;
    const stride = distance(before, position);
    if (last && stride > 0 && event.t > last.t) {
      speeds.push(stride / (event.t - last.t));
      if (viewDistance) views.push(viewDistance);
      for (const axis of travel.keys()) {
        travel[axis] += Math.abs(position[axis] - before[axis]) / stride;
      }
    }
    last = { t: event.t, position };
  });
  const up = [1, 2, 0].reduce((least, axis) => (travel[axis] < travel[least] ? axis : least));
  return {
    cellSize: median(views) / 2 || median(speeds) * CELL_MS || 1,
    axes: [0, 1, 2].filter((axis) => axis !== up),
  };
}

function median(values: number[]): number {
  return values.sort((a, b) => a - b)[values.length >> 1] ?? NaN;
}
