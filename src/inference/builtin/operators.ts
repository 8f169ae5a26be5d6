import type { Tensor } from "../../core/ports.js";

export type Attributes = Readonly<Record<string, number | undefined>>;
type Operator = (inputs: readonly Tensor[], attributes: Attributes) => Tensor;

/** The ONNX operators that dense layers are written with. */
export const OPERATORS: Readonly<Record<string, Operator | undefined>> = {
  Identity: ([x]) => x,
  Relu: each((x) => Math.max(x, 0)),
  LeakyRelu: each((x, { alpha = 0.01 }) => (x < 0 ? alpha * x : x)),
  Sigmoid: each((x) => 1 / (1 + Math.exp(-x))),
  Tanh: each(Math.tanh),
  Add: ([a, b]) => broadcast(a, b, (x, y) => x + y),
  Sub: ([a, b]) => broadcast(a, b, (x, y) => x - y),
  Mul: ([a, b]) => broadcast(a, b, (x, y) => x * y),
  Div: ([a, b]) => broadcast(a, b, (x, y) => x / y),
  MatMul: ([a, b]) => multiply(a, b),
  Gemm([a, b, c], { alpha = 1, beta = 1, transA, transB }) {
    const product = multiply(transA ? transpose(a) : a, transB ? transpose(b) : b);
    const bias = c ?? { data: new Float32Array(1), dims: [] };
    return broadcast(product, bias, (x, y) => alpha * x + beta * y);
  },
};

function each(map: (x: number, attributes: Attributes) => number): Operator {
  return ([{ data, dims }], attributes) => ({ data: data.map((x) => map(x, attributes)), dims });
}

/** For tensors of at most two axes. */
function broadcast(a: Tensor, b: Tensor, combine: (x: number, y: number) => number): Tensor {
  const [[aRows, aWidth], [bRows, bWidth]] = [matrixShape(a), matrixShape(b)];
  const [rows, width] = [stretch(aRows, bRows), stretch(aWidth, bWidth)];
  const data = new Float32Array(rows * width);
  for (let row = 0; row < rows; row++) {
    const [aAt, bAt] = [(row % aRows) * aWidth, (row % bRows) * bWidth];
    for (let column = 0; column < width; column++) {
      const x = a.data[aAt + (aWidth > 1 ? column : 0)];
      data[row * width + column] = combine(x, b.data[bAt + (bWidth > 1 ? column : 0)]);
    }
  }
  return { data, dims: [rows, width].slice(2 - Math.max(a.dims.length, b.dims.length)) };
}

function stretch(a: number, b: number): number {
  if (a !== b && a !== 1 && b !== 1) throw new Error(`sizes ${a} and ${b} do not match`);
  return a === 1 ? b : a;
}

function matrixShape({ dims }: Tensor): [rows: number, width: number] {
  return [dims.at(-2) ?? 1, dims.at(-1) ?? 1];
}

function multiply(a: Tensor, b: Tensor): Tensor {
  const [rows, inner] = matrixShape(a);
  const [bRows, width = 1] = b.dims;
  if (inner !== bRows) throw new Error(`a layer takes ${bRows} inputs, but got ${inner}`);
  const [left, right] = [a.data, b.data];
  const data = new Float32Array(rows * width);
  const sums = new Float64Array(width);
  for (let row = 0; row < rows; row++) {
    sums.fill(0);
    for (let step = 0; step < inner; step++) {
      const value = left[row * inner + step];
      // About half of all inputs and activations are 0.
      if (value === 0) continue;
      for (let column = 0, at = step * width; column < width; column++) {
        sums[column] += value * right[at + column];
      }
    }
    data.set(sums, row * width);
  }
  return { data, dims: [...a.dims.slice(0, -1), ...b.dims.slice(1)] };
}

function transpose({ data, dims: [rows, width] }: Tensor): Tensor {
  const flipped = data.map((_, at) => data[(at % rows) * width + Math.floor(at / rows)]);
  return { data: flipped, dims: [width, rows] };
}
