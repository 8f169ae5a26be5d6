import { create, fromBinary, toBinary } from "@bufbuild/protobuf";
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import * as onnx from "onnx-buf";
import { afterAll, describe, expect, test } from "vitest";
import type { Runtime } from "../../../src/core/ports.js";
import { openDenseModel } from "../../../src/inference/builtin/dense-graph.js";
import { withExternalData } from "../../../src/inference/model-files.js";
import { nodeRuntime } from "../../../src/inference/node/node-runtime.js";
import { learned } from "../../../src/policies/predictive/learned.js";
import { simulate } from "../../../src/sim/simulate.js";
import { roadSession } from "../../support/road-session.js";

const node = nodeRuntime();
const builtin: Runtime = {
  ...node,
  async open(location) {
    const readBeside = (path: string) => node.read(join(dirname(location), path));
    return openDenseModel(await withExternalData(location, await node.read(location), readBeside))!;
  },
};

const root = mkdtempSync(join(tmpdir(), "questcache-"));
afterAll(() => rmSync(root, { recursive: true }));

/** Changes the shipped model's graph, and may write further files beside it. */
type Edit = (graph: onnx.GraphProto, folder: string) => unknown;

const withWeightsIn =
  (location: string, keep = (weights: Buffer): Buffer | undefined => weights): Edit =>
  ({ initializer }, folder) => {
    const weights = keep(Buffer.concat(initializer.map(({ rawData }) => rawData)));
    if (weights) writeFileSync(join(folder, location), weights);
    let offset = 0;
    for (const tensor of initializer) {
      const { length } = tensor.rawData;
      tensor.externalData = Object.entries({ location, offset, length }).map(([key, value]) =>
        create(onnx.StringStringEntryProtoSchema, { key, value: String(value) }),
      );
      tensor.dataLocation = onnx.TensorProto_DataLocation.EXTERNAL;
      tensor.rawData = new Uint8Array();
      offset += length;
    }
  };

const withIntegerOutput: Edit = (graph) => {
  graph.node.push(
    create(onnx.NodeProtoSchema, { opType: "ArgMax", input: ["chances"], output: ["best"] }),
  );
  const type = {
    case: "tensorType",
    value: { elemType: onnx.TensorProto_DataType.INT64 },
  } as const;
  graph.output.unshift(create(onnx.ValueInfoProtoSchema, { name: "best", type: { value: type } }));
};

const withMisnamedOutput: Edit = ({ node, output }) => {
  output[0].name = node.at(-1)!.output[0] = "scores";
};

const withoutSigmoid: Edit = ({ node }) => {
  node.find(({ opType }) => opType === "Sigmoid")!.opType = "Identity";
};

const withTransposedOutput: Edit = ({ node, output }) => {
  node.at(-1)!.output[0] = "rows";
  node.push(
    create(onnx.NodeProtoSchema, { opType: "Transpose", input: ["rows"], output: ["chances"] }),
  );
  (output[0].type!.value.value as onnx.TypeProto_Tensor).shape!.dim.reverse();
};

const withBatchOf =
  (rows: bigint): Edit =>
  ({ input }) => {
    const { shape } = input[0].type!.value.value as onnx.TypeProto_Tensor;
    shape!.dim[0].value = { case: "dimValue", value: rows };
  };

describe.each([
  ["onnxruntime", node],
  ["the built-in evaluator", builtin],
])("with %s", (_name, runtime) => {
  async function playWith(edit: Edit) {
    const folder = mkdtempSync(join(root, "policy-"));
    const model = fromBinary(onnx.ModelProtoSchema, readFileSync(node.defaultModel));
    edit(model.graph!, folder);
    writeFileSync(join(folder, "policy.onnx"), toBinary(onnx.ModelProtoSchema, model));
    const atlas = { version: 1, paces: 0, assets: [], kinds: [], doors: [], steps: [] };
    writeFileSync(join(folder, "atlas.json"), JSON.stringify(atlas));
    const warnings: { message: string; at: number }[] = [];
    let now = () => 0;
    const counts = await simulate(() => [roadSession().slice(0, 150)], {
      gpuBudget: 12e6,
      policy: () => learned({ model: folder }),
      runtime,
      observe: (clock) => ((now = () => clock.now()), {}),
      onWarning: ({ message }) => warnings.push({ message, at: now() }),
    });
    return { counts, warnings };
  }

  test.each([
    ["weights in policy.onnx.data", withWeightsIn("policy.onnx.data")],
    ["weights in a file with an odd name", withWeightsIn("my wéights #1.bin")],
    ["a further output that is not float32", withIntegerOutput],
  ])("a model with %s decides as the shipped one does", async (_what, edit) => {
    expect(await playWith(edit)).toEqual({ ...(await playWith(() => {})), warnings: [] });
  });

  test.each([
    ["missing weights", withWeightsIn("policy.onnx.data", () => undefined), /policy\.onnx\.data/],
    ["cut-off weights", withWeightsIn("w.data", (all) => all.subarray(0, 999)), /w\.data/],
    ["weights outside its folder", withWeightsIn("../w.data"), /outside its folder/],
    ["a misnamed output", withMisnamedOutput, /must output "chances".*"scores"/],
    ["a fixed batch size of 1", withBatchOf(1n), /features_2/],
    ["a fixed batch size of 2", withBatchOf(2n), /features_2/],
  ])("a model with %s is refused at the start, with the cause", async (_what, edit, cause) => {
    const { warnings } = await playWith(edit);
    expect(warnings).toEqual([{ message: expect.stringMatching(cause), at: 0 }]);
  });

  test.each([
    ["no sigmoid", withoutSigmoid, /between 0 and 1/],
    ...(runtime === node
      ? [["a transposed output", withTransposedOutput, /transposed/] as const]
      : []),
  ])("a model with %s runs, with a warning that says so", async (_what, edit, cause) => {
    const { warnings } = await playWith(edit);
    expect(warnings).toEqual([{ message: expect.stringMatching(cause), at: 0 }]);
  });
});
