import type { Asset } from "../../core/asset.js";
import type { Point } from "../../core/context.js";
import type { Evictor, TierView } from "../../core/policy/policy.js";
import type { Random } from "../../util/random.js";
import { INPUTS_2, HORIZONS, writeFeatures } from "../../forecast/features.js";
import { lru } from "../../policies/lru.js";
import { PredictivePolicy } from "../../policies/predictive/predictive-policy.js";
import type { Examples } from "../fit.js";

/** The target for a horizon that reaches past the end of its session. */
export const UNKNOWN = -1;

interface Example {
  readonly asset: Asset;
  readonly features: Float32Array;
  readonly at: number;
  readonly paceMs: number;
}

/**
 * Watches a session as the `learned` policy would, and keeps a sample of the rows that the network
 * would be given. Targets are filled in only after the session.
 */
export class ExampleRecorder extends PredictivePolicy {
  readonly #sample: Example[] = [];
  /** When each asset was requested while no copy of it was alive. */
  readonly #requests = new Map<Asset, number[]>();
  readonly #random: Random;
  readonly #size: number;
  readonly #onSession: (examples: Examples) => void;
  #offered = 0;

  constructor(size: number, random: Random, onSession: (examples: Examples) => void) {
    super({ name: "recorder", forecast: (_play, assets) => this.#offer(assets) });
    this.#size = size;
    this.#random = random;
    this.#onSession = onSession;
  }

  /** The tiers decide which assets are sampled, and must not change when the planner is tuned. */
  override evictor(tier: TierView): Evictor {
    return lru().evictor(tier);
  }

  override onRequest(asset: Asset, position: Point | undefined): void {
    super.onRequest(asset, position);
    if (this.play.historyOf(asset).copies > 1) return;
    const times = this.#requests.get(asset) ?? [];
    this.#requests.set(asset, times);
    times.push(this.play.now);
  }

  override dispose(): void {
    super.dispose();
    const rows = this.#sample.length;
    const inputs = new Float32Array(rows * INPUTS_2.count);
    const targets = new Float32Array(rows * HORIZONS.length);
    for (const [row, { asset, features, at, paceMs }] of this.#sample.entries()) {
      const next = this.#requests.get(asset)?.find((time) => time > at) ?? Infinity;
      const ends = HORIZONS.map((horizon) => at + horizon * paceMs);
      const labels = ends.map((end) => (end > this.play.now ? UNKNOWN : Number(next <= end)));
      inputs.set(features, row * INPUTS_2.count);
      targets.set(labels, row * HORIZONS.length);
    }
    this.#onSession({ rows, inputs, targets });
  }

  #offer(assets: readonly Asset[]): Float32Array {
    const { play } = this;
    for (const asset of assets) {
      const slot =
        ++this.#offered <= this.#size ? this.#offered - 1 : this.#random.index(this.#offered);
      if (slot >= this.#size) continue;
      const features = writeFeatures(INPUTS_2, play, [asset]);
      this.#sample[slot] = { asset, features, at: play.now, paceMs: play.motion.paceMs };
    }
    return new Float32Array(assets.length * HORIZONS.length);
  }
}

export function joinExamples(parts: readonly Examples[]): Examples {
  const rows = parts.reduce((sum, part) => sum + part.rows, 0);
  const inputs = new Float32Array(rows * INPUTS_2.count);
  const targets = new Float32Array(rows * HORIZONS.length);
  let row = 0;
  for (const part of parts) {
    inputs.set(part.inputs, row * INPUTS_2.count);
    targets.set(part.targets, row * HORIZONS.length);
    row += part.rows;
  }
  return { rows, inputs, targets };
}
