import type { Random } from "../util/random.js";
import type { Mlp } from "./mlp.js";
import { tf } from "./tensorflow.js";

/** Row-major inputs and targets, `rows` of each. */
export interface Examples {
  readonly rows: number;
  readonly inputs: Float32Array;
  readonly targets: Float32Array;
}

export type Loss = (logits: tf.Tensor2D, targets: tf.Tensor2D) => tf.Scalar;

export interface FitOptions {
  readonly loss: Loss;
  readonly epochs: number;
  readonly batchSize: number;
  /** Adam's first rate. It falls to 0 along a cosine. */
  readonly learningRate: number;
  /** Each step shrinks the weights by this share of its rate, as in AdamW. */
  readonly weightDecay?: number;
  readonly random: Random;
  readonly onEpoch?: (epoch: number, meanLoss: number) => void;
}

/** Supervised training in shuffled batches. */
export function fit(network: Mlp, examples: Examples, options: FitOptions): void {
  const { loss, epochs, batchSize, learningRate, weightDecay, random, onEpoch } = options;
  const optimizer = new ScheduledAdam(learningRate, 0.9, 0.999);
  const order = Array.from({ length: examples.rows }, (_, row) => row);
  for (let epoch = 0; epoch < epochs; epoch++) {
    random.shuffle(order);
    let total = 0;
    for (let first = 0; first < order.length; first += batchSize) {
      const done = (epoch + first / order.length) / epochs;
      const rate = (learningRate * (1 + Math.cos(Math.PI * done))) / 2;
      optimizer.rate = rate;
      if (weightDecay) network.scaleWeights(1 - rate * weightDecay);
      const rows = order.slice(first, first + batchSize);
      total += tf.tidy(() => {
        const [inputs, targets] = gather(examples, rows);
        const cost = (): tf.Scalar => loss(network.forward(inputs), targets);
        return (
          rows.length * (optimizer.minimize(cost, true, network.variables)?.dataSync()[0] ?? 0)
        );
      });
    }
    onEpoch?.(epoch + 1, total / order.length);
  }
  optimizer.dispose();
}

/** The loss over all examples, without learning from them. */
export function meanLoss(network: Mlp, examples: Examples, loss: Loss): number {
  const chunk = 4096;
  let total = 0;
  for (let first = 0; first < examples.rows; first += chunk) {
    const length = Math.min(chunk, examples.rows - first);
    const rows = Array.from({ length }, (_, row) => first + row);
    total += tf.tidy(() => {
      const [inputs, targets] = gather(examples, rows);
      return length * loss(network.forward(inputs), targets).dataSync()[0];
    });
  }
  return total / examples.rows;
}

/** Adam with a rate that can change between steps. */
export class ScheduledAdam extends tf.AdamOptimizer {
  set rate(rate: number) {
    this.learningRate = rate;
  }
}

function gather(examples: Examples, rows: readonly number[]): tf.Tensor2D[] {
  return [examples.inputs, examples.targets].map((table) => {
    const width = table.length / examples.rows;
    const batch = new Float32Array(rows.length * width);
    rows.forEach((row, at) =>
      batch.set(table.subarray(row * width, (row + 1) * width), at * width),
    );
    return tf.tensor2d(batch, [rows.length, width]);
  });
}
