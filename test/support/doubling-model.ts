import { create, toBinary } from "@bufbuild/protobuf";
import { ModelProtoSchema } from "onnx-buf";

const vector = (name: string) => ({
  name,
  type: {
    value: {
      case: "tensorType" as const,
      value: {
        elemType: 1,
        shape: { dim: [{ value: { case: "dimParam" as const, value: "n" } }] },
      },
    },
  },
});

/** An ONNX file that computes y = x + x. */
export const DOUBLING_MODEL = toBinary(
  ModelProtoSchema,
  create(ModelProtoSchema, {
    irVersion: 8n,
    opsetImport: [{ version: 17n }],
    graph: {
      name: "double",
      node: [{ opType: "Add", input: ["x", "x"], output: ["y"] }],
      input: [vector("x")],
      output: [vector("y")],
    },
  }),
);
