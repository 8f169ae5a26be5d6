import type { Examples } from "../../src/train/fit.js";
import type { Layer } from "../../src/train/mlp.js";

/** An input that hardly varies in training must not be blown up, since it may vary in a game. */
const LEAST_DEVIATION = 0.1;

/** Gives every input a mean of 0 and a deviation of 1 while the network learns. */
export class Standardiser {
  readonly #means: Float64Array;
  readonly #deviations: Float64Array;

  constructor({ rows, inputs }: Examples) {
    const width = inputs.length / rows;
    const [sums, squares] = [new Float64Array(width), new Float64Array(width)];
    inputs.forEach((value, at) => {
      sums[at % width] += value;
      squares[at % width] += value * value;
    });
    this.#means = sums.map((sum) => sum / rows);
    this.#deviations = this.#means.map((mean, column) =>
      Math.sqrt(Math.max(squares[column] / rows - mean * mean, LEAST_DEVIATION ** 2)),
    );
  }

  /** Rewrites the examples in place: a copy would double a gigabyte. */
  apply({ inputs }: Examples): void {
    const width = this.#means.length;
    inputs.forEach((value, at) => {
      inputs[at] = (value - this.#means[at % width]) / this.#deviations[at % width];
    });
  }

  /** The same network, for inputs as a game gives them. */
  foldInto([first, ...rest]: readonly Layer[]): Layer[] {
    const outputs = first.biases.length;
    const weights = first.weights.map(
      (weight, at) => weight / this.#deviations[Math.floor(at / outputs)],
    );
    const biases = first.biases.map((bias, output) =>
      this.#means.reduce(
        (sum, mean, input) => sum - mean * weights[input * outputs + output],
        bias,
      ),
    );
    return [{ inputs: first.inputs, weights, biases }, ...rest];
  }
}
