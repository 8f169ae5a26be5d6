import type { Model, Tensor, Tensors } from "../../core/ports.js";
import { externalDataOf, modelError, type ModelFiles } from "../model-files.js";
import { OPERATORS, type Attributes } from "./operators.js";
import { Message } from "./protobuf.js";

// Field numbers of onnx.proto.
const MODEL = { graph: 7 };
const GRAPH = { nodes: 1, initializers: 5, inputs: 11, outputs: 12 };
const NODE = { inputs: 1, outputs: 2, operator: 4, attributes: 5, domain: 7 };
const ATTRIBUTE = { name: 1, float: 2, integer: 3 };
const TENSOR = { dims: 1, type: 2, floats: 4, name: 8, raw: 9 };
const VALUE = { name: 1, type: 2, tensorType: 1, elementType: 1, shape: 2, dims: 1, size: 1 };
const FLOAT32 = 1;

interface Step {
  readonly operator: string;
  readonly inputs: readonly string[];
  readonly output: string;
  readonly attributes: Attributes;
}

/** An input or output of the graph. A size that may vary is undefined. */
interface Port {
  readonly name: string;
  readonly type: number | undefined;
  readonly dims: readonly (number | undefined)[] | undefined;
}

interface DenseGraph {
  readonly inputs: readonly Port[];
  readonly constants: ReadonlyMap<string, Tensor>;
  readonly steps: readonly Step[];
  readonly outputs: readonly string[];
}

/**
 * Opens an ONNX file in plain JavaScript. Gives nothing for a sound graph that is not made of dense
 * layers, and throws for a damaged file. Outputs that are not float32 are left out.
 */
export function openDenseModel(files: ModelFiles): Model | undefined {
  const attempt = <T>(problem: string, work: () => T): T => {
    try {
      return work();
    } catch (cause) {
      throw modelError(files.location, problem, cause);
    }
  };
  const graph = attempt("is not a usable ONNX model", () => readGraph(files));
  return (
    graph && {
      run: async (inputs) => attempt("does not fit the policy", () => evaluate(graph, inputs)),
      dispose() {},
    }
  );
}

function readGraph(files: ModelFiles): DenseGraph | undefined {
  const [graph] = new Message(files.bytes).messages(MODEL.graph);
  const declared = graph?.messages(GRAPH.outputs).map(readPort);
  if (!declared?.length) throw new Error("it has no graph");
  const outputs = declared.filter(({ type }) => type === FLOAT32).map(({ name }) => name);
  if (outputs.length === 0) throw new Error("none of its outputs is float32");
  // Only what leads to those outputs is run, so the rest may use any operator.
  const needed = new Set(outputs);
  const steps: Step[] = [];
  for (const node of graph.messages(GRAPH.nodes).reverse()) {
    if (!node.strings(NODE.outputs).some((name) => needed.has(name))) continue;
    steps.unshift(readStep(node));
    for (const name of steps[0].inputs) needed.add(name);
  }
  const inputs = graph
    .messages(GRAPH.inputs)
    .map(readPort)
    .filter(({ name }) => needed.has(name));
  const initializers = graph
    .messages(GRAPH.initializers)
    .filter((tensor) => needed.has(tensor.strings(TENSOR.name)[0]));
  const isDense =
    steps.every(({ operator }) => Object.hasOwn(OPERATORS, operator)) &&
    inputs.every(({ type, dims = [] }) => type === FLOAT32 && dims.length <= 2) &&
    initializers.every(
      (tensor) =>
        tensor.integers(TENSOR.type)[0] === FLOAT32 && tensor.integers(TENSOR.dims).length <= 2,
    );
  if (!isDense) return undefined;
  const constants = new Map(initializers.map((tensor) => readTensor(tensor, files)));
  return { inputs, constants, steps, outputs };
}

function readPort(value: Message): Port {
  const type = value.messages(VALUE.type).at(0)?.messages(VALUE.tensorType).at(0);
  const dims = type?.messages(VALUE.shape).at(0)?.messages(VALUE.dims);
  return {
    name: value.strings(VALUE.name)[0],
    type: type?.integers(VALUE.elementType)[0],
    // Some exporters write -1 for a size that varies, which reads as a huge number.
    dims: dims?.map((dim) => dim.integers(VALUE.size).find((size) => size < 2 ** 53)),
  };
}

function readStep(node: Message): Step {
  const attributes = node.messages(NODE.attributes).map((attribute) => {
    const value =
      attribute.floats(ATTRIBUTE.float).at(0) ?? attribute.integers(ATTRIBUTE.integer)[0];
    return [attribute.strings(ATTRIBUTE.name)[0], value ?? 0] as const;
  });
  return {
    operator: [...node.strings(NODE.domain), ...node.strings(NODE.operator)].join(""),
    inputs: node.strings(NODE.inputs).filter(Boolean),
    output: node.strings(NODE.outputs)[0],
    attributes: Object.fromEntries(attributes),
  };
}

function readTensor(tensor: Message, { externalData }: ModelFiles): [name: string, Tensor] {
  const [name] = tensor.strings(TENSOR.name);
  const dims = tensor.integers(TENSOR.dims);
  const size = dims.reduce((size, dim) => size * dim, 1);
  const { location, offset = 0 } = externalDataOf(tensor);
  const file = externalData?.find(({ path }) => path === location)?.data;
  const bytes = file?.subarray(Number(offset), Number(offset) + 4 * size);
  const raw = bytes
    ? new Float32Array(new Uint8Array(bytes).buffer, 0, bytes.length >> 2)
    : tensor.floats(TENSOR.raw);
  const data = raw.length > 0 ? raw : tensor.floats(TENSOR.floats);
  if (data.length !== size || data.some(Number.isNaN)) {
    throw new Error(`the weights ${name}${location ? ` in ${location}` : ""} are damaged`);
  }
  return [name, { data, dims }];
}

function evaluate(graph: DenseGraph, inputs: Tensors): Tensors {
  const { constants, steps, outputs } = graph;
  const values = new Map<string, Tensor | undefined>([...constants, ...Object.entries(inputs)]);
  const valueOf = (name: string): Tensor => {
    const value = values.get(name);
    if (!value) throw new Error(`it needs the input "${name}"`);
    return value;
  };
  for (const { name, dims = [] } of graph.inputs) {
    const given = valueOf(name).dims;
    const axis = dims.findIndex((size, axis) => size !== undefined && size !== given[axis]);
    if (axis < 0) continue;
    throw new Error(
      `axis ${axis} of ${name} has the fixed size ${dims[axis]}, but got ${given[axis]}`,
    );
  }
  for (const step of steps) {
    values.set(step.output, OPERATORS[step.operator]?.(step.inputs.map(valueOf), step.attributes));
  }
  return Object.fromEntries(outputs.map((name) => [name, valueOf(name)]));
}
