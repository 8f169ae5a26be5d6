import { create, fromBinary, toBinary, type MessageInitShape } from "@bufbuild/protobuf";
import { AttributeProto_AttributeType, ModelProtoSchema, TensorProto_DataType } from "onnx-buf";
import type { AttributeProtoSchema, NodeProtoSchema } from "onnx-buf";
import type { TensorProtoSchema, ValueInfoProtoSchema } from "onnx-buf";
import type { Layer } from "./mlp.js";

/** A number is a fixed size, and a string names one that varies. */
export type Shape = readonly (number | string)[];

/** A number is an integer attribute, and a list is a list of integers. */
export type Attributes = Readonly<Record<string, number | readonly number[] | { float: number }>>;

const IR_VERSION = 8n;
const OPSET = 17n;

/** Builds a float32 ONNX model. Each method returns the name of the value it adds. */
export class OnnxGraph {
  readonly #inputs: MessageInitShape<typeof ValueInfoProtoSchema>[] = [];
  readonly #outputs: MessageInitShape<typeof ValueInfoProtoSchema>[] = [];
  readonly #constants: MessageInitShape<typeof TensorProtoSchema>[] = [];
  readonly #nodes: MessageInitShape<typeof NodeProtoSchema>[] = [];

  input(name: string, shape: Shape): string {
    this.#inputs.push(valueInfo(name, shape));
    return name;
  }

  output(name: string, value: string, shape: Shape): void {
    this.#nodes.push({ opType: "Identity", input: [value], output: [name] });
    this.#outputs.push(valueInfo(name, shape));
  }

  /** A `BigInt64Array` makes an int64 constant, as shapes and axes need. */
  constant(data: Float32Array | BigInt64Array, dims: readonly number[]): string {
    const name = `constant${this.#constants.length}`;
    const { FLOAT, INT64 } = TensorProto_DataType;
    this.#constants.push({
      name,
      dims: dims.map(BigInt),
      dataType: data instanceof Float32Array ? FLOAT : INT64,
      rawData: new Uint8Array(data.slice().buffer),
    });
    return name;
  }

  op(opType: string, inputs: readonly string[], attributes: Attributes = {}): string {
    const name = `value${this.#nodes.length}`;
    const attribute = Object.entries(attributes).map(([key, value]) => attributeOf(key, value));
    this.#nodes.push({ opType, input: [...inputs], output: [name], attribute });
    return name;
  }

  /** Applies the layer to the last axis. */
  dense(value: string, { inputs, weights, biases }: Layer): string {
    const product = this.op("MatMul", [value, this.constant(weights, [inputs, biases.length])]);
    return this.op("Add", [product, this.constant(biases, [biases.length])]);
  }

  /** The same computation as `Mlp.forward`. */
  mlp(value: string, layers: readonly Layer[]): string {
    return layers.reduce(
      (values, layer, index) => this.dense(index > 0 ? this.op("Relu", [values]) : values, layer),
      value,
    );
  }

  toBytes(name: string): Uint8Array {
    const model = create(ModelProtoSchema, {
      irVersion: IR_VERSION,
      opsetImport: [{ version: OPSET }],
      producerName: "questcache",
      graph: {
        name,
        input: this.#inputs,
        output: this.#outputs,
        initializer: this.#constants,
        node: this.#nodes,
      },
    });
    return toBinary(ModelProtoSchema, model);
  }
}

/** Reads back the layers of a model whose only constants came from `OnnxGraph.mlp`. */
export function readLayers(model: Uint8Array): Layer[] {
  const constants = fromBinary(ModelProtoSchema, model).graph?.initializer ?? [];
  const floats = (index: number): Float32Array =>
    new Float32Array(Uint8Array.from(constants[index].rawData).buffer);
  return Array.from({ length: constants.length / 2 }, (_, layer) => ({
    inputs: Number(constants[2 * layer].dims[0]),
    weights: floats(2 * layer),
    biases: floats(2 * layer + 1),
  }));
}

function valueInfo(name: string, shape: Shape): MessageInitShape<typeof ValueInfoProtoSchema> {
  const dim = shape.map((size) => ({
    value:
      typeof size === "string"
        ? { case: "dimParam" as const, value: size }
        : { case: "dimValue" as const, value: BigInt(size) },
  }));
  const tensor = { elemType: TensorProto_DataType.FLOAT, shape: { dim } };
  return { name, type: { value: { case: "tensorType", value: tensor } } };
}

function attributeOf(
  name: string,
  value: Attributes[string],
): MessageInitShape<typeof AttributeProtoSchema> {
  const { FLOAT, INT, INTS } = AttributeProto_AttributeType;
  if (typeof value === "number") return { name, type: INT, i: BigInt(value) };
  if ("float" in value) return { name, type: FLOAT, f: value.float };
  return { name, type: INTS, ints: value.map(BigInt) };
}
