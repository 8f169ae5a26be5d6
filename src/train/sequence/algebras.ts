import { LENGTH } from "../../policies/sequence/table.js";
import { lookUp } from "../embedding.js";
import { OnnxGraph } from "../onnx-graph.js";
import { tf } from "../tensorflow.js";
import { Transformer, WIDTH, type Algebra, type Weights } from "./transformer.js";

const EPSILON = 1e-5;

/** The transformer in TensorFlow, with weights that can be trained. */
export class TrainableTransformer extends Transformer<tf.Tensor> {
  readonly variables: ReadonlyMap<string, tf.Variable>;
  readonly #tokens: tf.Tensor;

  constructor(weights: Weights) {
    const variables = new Map<string, tf.Variable>();
    for (const [name, { shape, data }] of weights) {
      variables.set(
        name,
        tf.tidy(() => tf.variable(tf.tensor(data, shape))),
      );
    }
    super({
      weight: (name) => named(variables, name),
      add: tf.add,
      multiply: tf.mul,
      scale: tf.mul,
      matMul,
      reshape: tf.reshape,
      transpose: tf.transpose,
      sigmoid: tf.sigmoid,
      softmax: tf.softmax,
      normalize: (value) =>
        tf.mul(value, tf.rsqrt(tf.add(tf.mean(tf.square(value), -1, true), EPSILON))),
    });
    this.variables = variables;
    this.#tokens = named(variables, "tokens");
  }

  read(tokens: readonly number[]): tf.Tensor {
    return this.encode(pickRows(this.#tokens, tokens));
  }

  weights(): Weights {
    return new Map(
      [...this.variables].map(([name, variable]) => [
        name,
        { shape: variable.shape, data: Float32Array.from(variable.dataSync()) },
      ]),
    );
  }
}

/** `tf.gather`, with the gradient that the wasm backend lacks. */
export function pickRows(matrix: tf.Tensor, rows: readonly number[]): tf.Tensor {
  const [height, width] = matrix.shape;
  const scatter = (slopes: tf.Tensor): tf.Tensor => {
    const values = slopes.dataSync();
    const sums = new Float32Array(height * width);
    rows.forEach((row, index) => {
      for (let at = 0; at < width; at++) sums[row * width + at] += values[index * width + at];
    });
    return tf.tensor(sums, matrix.shape);
  };
  const indices = tf.tensor1d(Int32Array.from(rows), "int32");
  return tf.customGrad(() => ({ value: tf.gather(matrix, indices), gradFunc: scatter }))(matrix);
}

/** `tf.matMul`, whose own gradient takes the wasm backend's slow path for transposed operands. */
function matMul(a: tf.Tensor, b: tf.Tensor): tf.Tensor {
  const flip = (value: tf.Tensor): tf.Tensor =>
    tf.transpose(value, value.rank === 2 ? [1, 0] : [0, 1, 3, 2]);
  return tf.customGrad((_a, _b, save) => {
    (save as tf.GradSaveFunc)([a, b]);
    return {
      value: tf.matMul(a, b),
      gradFunc: (slopes, [left, right]) => [
        tf.matMul(slopes, flip(right)),
        tf.matMul(flip(left), slopes),
      ],
    };
  })(a, b);
}

/** The transformer as an ONNX model: from rows of tokens, the chances at each row's [pref]. */
export function exportTransformer(weights: Weights): Uint8Array {
  const graph = new OnnxGraph();
  const float = (value: number): string => graph.constant(Float32Array.of(value), []);
  const integers = (values: number[], dims: number[]): string =>
    graph.constant(BigInt64Array.from(values, BigInt), dims);
  const algebra: Algebra<string> = {
    weight: (name) => graph.constant(named(weights, name).data, named(weights, name).shape),
    add: (a, b) => graph.op("Add", [a, b]),
    multiply: (a, b) => graph.op("Mul", [a, b]),
    scale: (value, factor) => graph.op("Mul", [value, float(factor)]),
    matMul: (a, b) => graph.op("MatMul", [a, b]),
    reshape: (value, shape) => graph.op("Reshape", [value, integers(shape, [shape.length])]),
    transpose: (value, perm) => graph.op("Transpose", [value], { perm }),
    sigmoid: (value) => graph.op("Sigmoid", [value]),
    softmax: (value) => graph.op("Softmax", [value]),
    normalize(value) {
      const meanSquare = graph.op("ReduceMean", [graph.op("Mul", [value, value])], { axes: [-1] });
      const size = graph.op("Sqrt", [graph.op("Add", [meanSquare, float(EPSILON)])]);
      return graph.op("Div", [value, size]);
    },
  };
  const transformer = new Transformer(algebra);
  const tokens = graph.input("tokens", ["rows", LENGTH]);
  const encodings = transformer.encode(lookUp(graph, algebra.weight("tokens"), tokens));
  const sequences = algebra.reshape(encodings, [-1, LENGTH, WIDTH]);
  const last = graph.op("Gather", [sequences, integers([LENGTH - 1], [])], { axis: 1 });
  const chances = algebra.softmax(transformer.decode(last));
  graph.output("chances", chances, ["rows", named(weights, "tokens").shape[0]]);
  return graph.toBytes("sequence");
}

function named<Value>(values: ReadonlyMap<string, Value>, name: string): Value {
  const value = values.get(name);
  if (!value) throw new Error(`The transformer has no weight named ${name}.`);
  return value;
}
