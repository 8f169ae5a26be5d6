import type { Random } from "../../util/random.js";
import { LENGTH } from "../../policies/sequence/table.js";

export const WIDTH = 32;
export const HEADS = 2;
export const BLOCKS = 2;
const INNER_WIDTH = 64;

/**
 * The steps that the transformer is made of. It is written once over them, so that what
 * TensorFlow trains and what is exported to ONNX cannot drift apart.
 */
export interface Algebra<Value> {
  readonly weight: (name: string) => Value;
  readonly add: (a: Value, b: Value) => Value;
  readonly multiply: (a: Value, b: Value) => Value;
  readonly scale: (value: Value, factor: number) => Value;
  readonly matMul: (a: Value, b: Value) => Value;
  readonly reshape: (value: Value, shape: number[]) => Value;
  readonly transpose: (value: Value, order: number[]) => Value;
  readonly sigmoid: (value: Value) => Value;
  /** These two work on the last axis. `normalize` gives it a root mean square of 1. */
  readonly softmax: (value: Value) => Value;
  readonly normalize: (value: Value) => Value;
}

export type Weights = Map<string, { shape: number[]; data: Float32Array }>;

export function randomWeights(tokens: number, random: Random): Weights {
  const weights: Weights = new Map();
  const add = (name: string, shape: number[], spread: number): void => {
    const length = shape.reduce((a, b) => a * b);
    const data = Float32Array.from({ length }, () => spread * random.normal());
    weights.set(name, { shape, data });
  };
  const dense = (name: string, inputs: number, outputs: number, gain = 1): void => {
    add(name, [inputs, outputs], gain / Math.sqrt(inputs));
    add(`${name}.bias`, [outputs], 0);
  };
  add("tokens", [tokens, WIDTH], 0.3);
  add("positions", [LENGTH, WIDTH], 0.1);
  for (let block = 0; block < BLOCKS; block++) {
    for (const part of ["query", "key", "value"]) dense(`${block}.${part}`, WIDTH, WIDTH);
    weights.set(`${block}.reach`, { shape: [HEADS, LENGTH, LENGTH], data: firstReach() });
    dense(`${block}.mix`, WIDTH, WIDTH);
    dense(`${block}.widen`, WIDTH, INNER_WIDTH);
    dense(`${block}.narrow`, INNER_WIDTH, WIDTH);
  }
  dense("decode", WIDTH, INNER_WIDTH);
  dense("logits", INNER_WIDTH, tokens, 0.5);
  return weights;
}

/**
 * A learned bias on attention. The first head starts out looking at the request just before, which
 * a network of this size would otherwise spend most of its training on discovering.
 */
function firstReach(): Float32Array {
  const reach = new Float32Array(HEADS * LENGTH * LENGTH);
  for (let position = 1; position < LENGTH; position++) reach[position * LENGTH + position - 1] = 4;
  return reach;
}

export class Transformer<Value> {
  readonly #do: Algebra<Value>;

  constructor(algebra: Algebra<Value>) {
    this.#do = algebra;
  }

  /** From the tokens' embeddings to their encodings, a row each, sequence after sequence. */
  encode(embeddings: Value): Value {
    const { add, normalize, reshape, weight } = this.#do;
    const placed = add(reshape(embeddings, [-1, LENGTH, WIDTH]), weight("positions"));
    let rows = reshape(placed, [-1, WIDTH]);
    for (let block = 0; block < BLOCKS; block++) {
      rows = add(rows, this.#attend(normalize(rows), block));
      rows = add(rows, this.#feedForward(normalize(rows), `${block}.widen`, `${block}.narrow`));
    }
    return rows;
  }

  /** From encodings to a logit for each token. */
  decode(encodings: Value): Value {
    return this.#feedForward(this.#do.normalize(encodings), "decode", "logits");
  }

  /** Every position attends to every other, in both directions. */
  #attend(rows: Value, block: number): Value {
    const { add, matMul, reshape, scale, softmax, transpose, weight } = this.#do;
    const headWidth = WIDTH / HEADS;
    const heads = (part: string, order: number[]): Value =>
      transpose(
        reshape(this.#dense(rows, `${block}.${part}`), [-1, LENGTH, HEADS, headWidth]),
        order,
      );
    const match = matMul(heads("query", [0, 2, 1, 3]), heads("key", [0, 2, 3, 1]));
    const attention = softmax(add(scale(match, headWidth ** -0.5), weight(`${block}.reach`)));
    const read = matMul(attention, heads("value", [0, 2, 1, 3]));
    return this.#dense(reshape(transpose(read, [0, 2, 1, 3]), [-1, WIDTH]), `${block}.mix`);
  }

  /** Two layers with GELU between them, in its sigmoid form. */
  #feedForward(rows: Value, first: string, second: string): Value {
    const { multiply, scale, sigmoid } = this.#do;
    const inner = this.#dense(rows, first);
    return this.#dense(multiply(inner, sigmoid(scale(inner, 1.702))), second);
  }

  #dense(rows: Value, name: string): Value {
    const { add, matMul, weight } = this.#do;
    return add(matMul(rows, weight(name)), weight(`${name}.bias`));
  }
}
