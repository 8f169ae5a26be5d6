import { messageOf, QuestCacheError } from "../../util/errors.js";
import type { Model, Tensor, Tensors } from "../../core/ports.js";
import { OPERATORS, type Attributes } from "./operators.js";
import { Message } from "./protobuf.js";

// Field numbers of onnx.proto.
const MODEL = { graph: 7 };
const GRAPH = { nodes: 1, initializers: 5, inputs: 11, outputs: 12 };
const NODE = { inputs: 1, outputs: 2, operator: 4, attributes: 5, domain: 7 };
const ATTRIBUTE = { name: 1, float: 2, integer: 3 };
const TENSOR = { dims: 1, type: 2, floats: 4, name: 8, raw: 9 };
const VALUE = { name: 1, type: 2, tensorType: 1, elementType: 1, shape: 2, dims: 1 };
const FLOAT32 = 1;

interface Step {
  readonly operator: string;
  readonly inputs: readonly string[];
  readonly output: string;
  readonly attributes: Attributes;
}

interface DenseGraph {
  readonly constants: ReadonlyMap<string, Tensor>;
  readonly steps: readonly Step[];
  readonly outputs: readonly string[];
}

/**
 * Opens an ONNX file in plain JavaScript. Gives nothing for a sound graph that is not made of dense
 * layers, and throws for a damaged file. `location` only names it in errors.
 */
export function openDenseModel(bytes: Uint8Array, location: string): Model | undefined {
  const attempt = <T>(problem: string, work: () => T): T => {
    try {
      return work();
    } catch (cause) {
      const message = `${location} ${problem}: ${messageOf(cause)}`;
      throw new QuestCacheError("model", message, { url: location, cause });
    }
  };
  const graph = attempt("is not a usable ONNX model", () => readGraph(bytes));
  return (
    graph && {
      run: async (inputs) => attempt("does not fit the policy", () => evaluate(graph, inputs)),
      dispose() {},
    }
  );
}

function readGraph(bytes: Uint8Array): DenseGraph | undefined {
  const [graph] = new Message(bytes).messages(MODEL.graph);
  const outputs = graph?.messages(GRAPH.outputs).flatMap((value) => value.strings(VALUE.name));
  if (!outputs?.length) throw new Error("it has no graph");
  const steps = graph.messages(GRAPH.nodes).map(readStep);
  const initializers = graph.messages(GRAPH.initializers);
  const isDense =
    steps.every(({ operator }) => Object.hasOwn(OPERATORS, operator)) &&
    graph.messages(GRAPH.inputs).every(isMatrixInput) &&
    initializers.every(
      (tensor) =>
        tensor.integers(TENSOR.type)[0] === FLOAT32 && tensor.integers(TENSOR.dims).length <= 2,
    );
  return isDense ? { constants: new Map(initializers.map(readTensor)), steps, outputs } : undefined;
}

function isMatrixInput(input: Message): boolean {
  const type = input.messages(VALUE.type).at(0)?.messages(VALUE.tensorType).at(0);
  const dims = type?.messages(VALUE.shape).at(0)?.messages(VALUE.dims) ?? [];
  return type?.integers(VALUE.elementType)[0] === FLOAT32 && dims.length <= 2;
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

function readTensor(tensor: Message): [name: string, Tensor] {
  const [name] = tensor.strings(TENSOR.name);
  const dims = tensor.integers(TENSOR.dims);
  const raw = tensor.floats(TENSOR.raw);
  const data = raw.length > 0 ? raw : tensor.floats(TENSOR.floats);
  if (data.length !== dims.reduce((size, dim) => size * dim, 1) || data.some(Number.isNaN)) {
    throw new Error(`the weights ${name} are damaged`);
  }
  return [name, { data, dims }];
}

function evaluate({ constants, steps, outputs }: DenseGraph, inputs: Tensors): Tensors {
  const values = new Map<string, Tensor | undefined>([...constants, ...Object.entries(inputs)]);
  const valueOf = (name: string): Tensor => {
    const value = values.get(name);
    if (!value) throw new Error(`it needs the input "${name}"`);
    return value;
  };
  for (const step of steps) {
    values.set(step.output, OPERATORS[step.operator]?.(step.inputs.map(valueOf), step.attributes));
  }
  return Object.fromEntries(outputs.map((name) => [name, valueOf(name)]));
}
