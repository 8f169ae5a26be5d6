import type { Random } from "../util/random.js";
import { tf } from "./tensorflow.js";

/** A dense layer. `weights` is row-major, `inputs` × `biases.length`. */
export interface Layer {
  readonly inputs: number;
  readonly weights: Float32Array;
  readonly biases: Float32Array;
}

/** He-initialised layers of the given widths, the input's first. */
export function randomLayers(widths: readonly number[], random: Random): Layer[] {
  return widths.slice(1).map((outputs, index) => {
    const inputs = widths[index];
    const scale = Math.sqrt(2 / inputs) * (index === widths.length - 2 ? 0.1 : 1);
    const weights = Float32Array.from({ length: inputs * outputs }, () => random.normal() * scale);
    return { inputs, weights, biases: new Float32Array(outputs) };
  });
}

/** A trainable stack of dense layers with ReLU between them. The last one gives logits. */
export class Mlp {
  readonly #layers: { weights: tf.Variable<tf.Rank.R2>; biases: tf.Variable<tf.Rank.R1> }[];

  constructor(layers: readonly Layer[]) {
    this.#layers = layers.map(({ inputs, weights, biases }) =>
      tf.tidy(() => ({
        weights: tf.variable(tf.tensor2d(weights, [inputs, biases.length])),
        biases: tf.variable(tf.tensor1d(biases)),
      })),
    );
  }

  get variables(): tf.Variable[] {
    return this.#layers.flatMap(({ weights, biases }) => [weights, biases]);
  }

  forward(inputs: tf.Tensor2D): tf.Tensor2D {
    return this.#layers.reduce(
      (values, { weights, biases }, index) =>
        tf.add<tf.Tensor2D>(tf.matMul(index > 0 ? tf.relu(values) : values, weights), biases),
      inputs,
    );
  }

  scaleWeights(factor: number): void {
    tf.tidy(() => {
      for (const { weights } of this.#layers) weights.assign(tf.mul(weights, factor));
    });
  }

  /** A copy of the weights as they are now. */
  layers(): Layer[] {
    return this.#layers.map(({ weights, biases }) => ({
      inputs: weights.shape[0],
      weights: Float32Array.from(weights.dataSync()),
      biases: Float32Array.from(biases.dataSync()),
    }));
  }

  dispose(): void {
    tf.dispose(this.variables);
  }
}
