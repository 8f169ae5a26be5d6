import type { Asset } from "../../core/asset.js";
import type { Point } from "../../core/context.js";
import type { Random } from "../../core/random.js";
import { FEATURE_COUNT, HORIZONS } from "../../policies/forecast/features.js";
import { ForecastPolicy } from "../../policies/forecast/forecast-policy.js";
import { routeRule } from "../../policies/forecast/route-rule.js";
import type { Examples } from "../fit.js";

/** The target for a horizon that reaches past the end of its session. */
export const UNKNOWN = -1;

/** Most candidates are far away and easy to forecast, so fewer of those are kept. */
const DULL = { chance: 0.25, horizon: 3, kept: 0.4 };

interface Example {
  readonly asset: Asset;
  readonly features: Float32Array;
  readonly at: number;
  readonly paceMs: number;
}

/**
 * The `route` policy, which also keeps a uniform sample of the rows that it forecasts. Its inputs
 * are those the network will get in a game. Targets are filled in only after the session.
 */
export class ExampleRecorder extends ForecastPolicy {
  readonly #sample: Example[] = [];
  /** When each asset was requested while no copy of it was alive. */
  readonly #requests = new Map<Asset, number[]>();
  readonly #random: Random;
  readonly #size: number;
  readonly #onSession: (examples: Examples) => void;
  #offered = 0;

  constructor(size: number, random: Random, onSession: (examples: Examples) => void) {
    super({ name: "route", forecast: (features, assets) => this.#forecast(features, assets) });
    this.#size = size;
    this.#random = random;
    this.#onSession = onSession;
  }

  override onRequest(asset: Asset, position: Point | undefined): void {
    super.onRequest(asset, position);
    if (this.witness.historyOf(asset).copies > 1) return;
    const times = this.#requests.get(asset) ?? [];
    this.#requests.set(asset, times);
    times.push(this.witness.now);
  }

  override dispose(): void {
    super.dispose();
    const rows = this.#sample.length;
    const inputs = new Float32Array(rows * FEATURE_COUNT);
    const targets = new Float32Array(rows * HORIZONS.length);
    for (const [row, { asset, features, at, paceMs }] of this.#sample.entries()) {
      const next = this.#requests.get(asset)?.find((time) => time > at) ?? Infinity;
      const ends = HORIZONS.map((horizon) => at + horizon * paceMs);
      const labels = ends.map((end) => (end > this.witness.now ? UNKNOWN : Number(next <= end)));
      inputs.set(features, row * FEATURE_COUNT);
      targets.set(labels, row * HORIZONS.length);
    }
    this.#onSession({ rows, inputs, targets });
  }

  #forecast(features: Float32Array, assets: readonly Asset[]): Float32Array {
    const chances = routeRule(features);
    for (let row = 0; row < assets.length; row++) {
      const dull = chances[row * HORIZONS.length + DULL.horizon] < DULL.chance;
      if (dull && !this.#random.chance(DULL.kept)) continue;
      const slot =
        ++this.#offered <= this.#size ? this.#offered - 1 : this.#random.index(this.#offered);
      if (slot >= this.#size) continue;
      this.#sample[slot] = {
        asset: assets[row],
        features: features.slice(row * FEATURE_COUNT, (row + 1) * FEATURE_COUNT),
        at: this.witness.now,
        paceMs: this.witness.motion.paceMs,
      };
    }
    return chances;
  }
}

export function joinExamples(parts: readonly Examples[]): Examples {
  const rows = parts.reduce((sum, part) => sum + part.rows, 0);
  const inputs = new Float32Array(rows * FEATURE_COUNT);
  const targets = new Float32Array(rows * HORIZONS.length);
  let row = 0;
  for (const part of parts) {
    inputs.set(part.inputs, row * FEATURE_COUNT);
    targets.set(part.targets, row * HORIZONS.length);
    row += part.rows;
  }
  return { rows, inputs, targets };
}
