import type { Random } from "../../util/random.js";
import { STATE_KEYS, USAGE_COLUMNS, type Rows } from "../../policies/reinforcement/state.js";
import { lookUp } from "../embedding.js";
import { OnnxGraph } from "../onnx-graph.js";

const WIDTH = 16;
const FIRST_WEIGHTS = 0.1;

/**
 * The network of both actor and critic: a row's score is its token's embedding times the sum of
 * the state's embeddings, plus a weighted sum of its usage. A choice touches a few hundred of the
 * weights, so the gradient is written out here where TensorFlow would update them all.
 */
export class Scorer {
  readonly weights: Float64Array;
  readonly #tokensAt: number;
  readonly #usageAt: number;
  readonly #query = new Float64Array(WIDTH);
  readonly #querySlope = new Float64Array(WIDTH);

  constructor(states: number, tokens: number) {
    this.#tokensAt = states * WIDTH;
    this.#usageAt = (states + tokens) * WIDTH;
    this.weights = new Float64Array(this.#usageAt + USAGE_COLUMNS);
  }

  /** States stay at 0, so that one which training never reaches says nothing. */
  randomize(random: Random): this {
    for (let at = this.#tokensAt; at < this.#usageAt; at++) {
      this.weights[at] = FIRST_WEIGHTS * random.normal();
    }
    return this;
  }

  score(state: readonly number[], { tokens, usage }: Rows): number[] {
    const { weights } = this;
    const query = this.#queryOf(state);
    const scores: number[] = [];
    for (let row = 0; row < tokens.length; row++) {
      const token = this.#tokensAt + tokens[row] * WIDTH;
      let sum = 0;
      for (let at = 0; at < WIDTH; at++) sum += query[at] * weights[token + at];
      for (let at = 0; at < USAGE_COLUMNS; at++) {
        sum += weights[this.#usageAt + at] * usage[row * USAGE_COLUMNS + at];
      }
      scores.push(sum);
    }
    return scores;
  }

  /** Adds to `gradient` that of the sum of the scores, each times its slope. */
  addGradient(
    gradient: Float64Array,
    state: readonly number[],
    { tokens, usage }: Rows,
    slopes: readonly number[],
  ): void {
    const { weights } = this;
    const query = this.#queryOf(state);
    const querySlope = this.#querySlope.fill(0);
    for (let row = 0; row < tokens.length; row++) {
      const token = this.#tokensAt + tokens[row] * WIDTH;
      const slope = slopes[row];
      for (let at = 0; at < WIDTH; at++) {
        gradient[token + at] += slope * query[at];
        querySlope[at] += slope * weights[token + at];
      }
      for (let at = 0; at < USAGE_COLUMNS; at++) {
        gradient[this.#usageAt + at] += slope * usage[row * USAGE_COLUMNS + at];
      }
    }
    for (const key of state) {
      for (let at = 0; at < WIDTH; at++) gradient[key * WIDTH + at] += querySlope[at];
    }
  }

  toOnnx(): Uint8Array {
    const graph = new OnnxGraph();
    const matrix = (from: number, to: number): string =>
      graph.constant(new Float32Array(this.weights.subarray(from, to)), [
        (to - from) / WIDTH,
        WIDTH,
      ]);
    const states = lookUp(graph, matrix(0, this.#tokensAt), graph.input("state", [STATE_KEYS]));
    const firstAxis = graph.constant(BigInt64Array.of(0n), [1]);
    const query = graph.op("ReduceSum", [states, firstAxis], { keepdims: 0 });
    const tokens = matrix(this.#tokensAt, this.#usageAt);
    const usageWeights = new Float32Array(this.weights.subarray(this.#usageAt));
    const scores = graph.op("Add", [
      graph.op("MatMul", [lookUp(graph, tokens, graph.input("tokens", ["rows"])), query]),
      graph.op("MatMul", [
        graph.input("usage", ["rows", USAGE_COLUMNS]),
        graph.constant(usageWeights, [USAGE_COLUMNS]),
      ]),
    ]);
    graph.output("scores", scores, ["rows"]);
    return graph.toBytes("reinforcement");
  }

  #queryOf(state: readonly number[]): Float64Array {
    const { weights } = this;
    const query = this.#query.fill(0);
    for (const key of state) {
      for (let at = 0; at < WIDTH; at++) query[at] += weights[key * WIDTH + at];
    }
    return query;
  }
}
