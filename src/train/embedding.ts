import { TensorProto_DataType } from "onnx-buf";
import type { OnnxGraph } from "./onnx-graph.js";

/** Picks rows of a matrix. Every input of a policy's model is float32, row numbers too. */
export function lookUp(graph: OnnxGraph, matrix: string, numbers: string): string {
  const indices = graph.op("Cast", [numbers], { to: TensorProto_DataType.INT32 });
  return graph.op("Gather", [matrix, indices]);
}
