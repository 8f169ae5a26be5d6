import { COLUMNS, FEATURE_COUNT, HORIZONS } from "./features.js";
import { WAYS } from "./ways.js";

/** How far each way is believed, in the order of `WAYS`. */
const BELIEF = [0.9, 0.5, 0.5, 0.25, 0.25, 0.15];
/** How much longer than the bare walk each way takes: players stop at goals and on the way. */
const DELAY = [1.1, 1, 1.5, 3, 3, 2];

/**
 * The forecast that a studio would write by hand. An asset is due when the quest route, or failing
 * that the heading, brings a site into view. Otherwise it comes back at the rate it has been coming.
 */
export function routeRule(features: Float32Array): Float32Array {
  const rows = features.length / FEATURE_COUNT;
  const chances = new Float32Array(rows * HORIZONS.length);
  for (let row = 0; row < rows; row++) {
    const at = row * FEATURE_COUNT;
    const reliability = features[at + COLUMNS.sites + 4];
    const gap = (1 / features[at + COLUMNS.near] - 1) / 3;
    const awaited = features[at + COLUMNS.near + 5];
    const idle = Math.expm1(4 * features[at + COLUMNS.history + 3]);
    const requests = Math.expm1(4 * features[at + COLUMNS.history + 6]) / 4;
    const rate = (0.1 + 0.15 * requests) / (idle + 20);
    const inStep = features[at + COLUMNS.steps] ? 0 : features[at + COLUMNS.steps + 1];
    for (let index = 0; index < HORIZONS.length; index++) {
      const horizon = HORIZONS[index];
      let bySite = Math.max(awaited, 0.4 * within(horizon, 4 * gap));
      for (let way = 0; way < WAYS.length; way++) {
        const column = at + COLUMNS.ways + 3 * way;
        if (features[column] === 0) continue;
        const likely = features[column + 2] * within(horizon, walk(features[column]) * DELAY[way]);
        const sure = within(horizon, walk(features[column + 1]) * DELAY[way]);
        bySite = Math.max(bySite, BELIEF[way] * Math.max(likely, sure));
      }
      const byStep = 0.6 * inStep * within(horizon, 8);
      const byRate = 1 - (1 + (rate * horizon) / 0.3) ** -0.3;
      chances[row * HORIZONS.length + index] =
        1 - (1 - bySite * reliability) * (1 - byStep) * (1 - byRate);
    }
  }
  return chances;
}

/** Turns a way's closeness back into paces. */
function walk(closeness: number): number {
  return 2 / closeness - 2;
}

/** A soft "is the arrival inside the horizon?". */
function within(horizon: number, arrival: number): number {
  const lateness = (arrival / horizon) ** 2;
  return 1 / (1 + lateness * lateness);
}
