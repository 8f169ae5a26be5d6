import fc from "fast-check";
import * as ort from "onnxruntime-web";
import { expect, test } from "vitest";
import { Random } from "../../../src/util/random.js";
import { openDenseModel } from "../../../src/inference/builtin/dense-graph.js";
import { openSession } from "../../../src/inference/session.js";
import { OnnxGraph } from "../../../src/train/onnx-graph.js";

const random = new Random(1);
const numbers = (length: number) => Float32Array.from({ length }, () => random.normal());

/** Layers as PyTorch and Keras export them. */
function everyOperator() {
  const graph = new OnnxGraph();
  const constant = (...dims: number[]) =>
    graph.constant(numbers(dims.reduce((a, b) => a * b, 1)), dims);
  let value = graph.op("Sub", [graph.input("x", ["rows", 5]), constant(5)]);
  value = graph.op("Gemm", [value, constant(4, 5), constant(4)], {
    transB: 1,
    alpha: { float: 0.5 },
  });
  value = graph.op("LeakyRelu", [value], { alpha: { float: 0.2 } });
  value = graph.op("Tanh", [graph.op("MatMul", [value, constant(4, 3)])]);
  value = graph.op("Div", [graph.op("Mul", [constant(1, 3), value]), constant()]);
  graph.output("y", graph.op("Sigmoid", [graph.op("Relu", [graph.op("Add", [value, value])])]), [
    "rows",
    3,
  ]);
  return graph.toBytes("dense");
}

test("the built-in evaluator agrees with onnxruntime on each of its operators", async () => {
  ort.env.wasm.numThreads = 1;
  const [file, inputs] = [everyOperator(), { x: { data: numbers(35), dims: [7, 5] } }];
  const expected = (await (await openSession(ort, { bytes: file, location: "" })).run(inputs)).y;
  const { data, dims } = (await openDenseModel({ bytes: file, location: "" })!.run(inputs)).y;
  expect(dims).toEqual(expected.dims);
  expect([...data]).toEqual([...expected.data].map((value) => expect.closeTo(value, 5)));
});

test("a file that is cut off or overwritten runs or ends in a coded error", async () => {
  const file = everyOperator();
  const damage = fc.tuple(fc.nat(file.length - 1), fc.option(fc.nat(255)));
  await fc.assert(
    fc.asyncProperty(damage, async ([at, byte]) => {
      const damaged = byte === null ? file.slice(0, at) : file.with(at, byte);
      const run = async () =>
        openDenseModel({ bytes: damaged, location: "a" })?.run({
          x: { data: numbers(5), dims: [1, 5] },
        });
      expect(
        await run().then(
          () => "model",
          ({ code }) => code,
        ),
      ).toBe("model");
    }),
    { seed: 1, numRuns: 500 },
  );
});
