import { messageOf, QuestCacheError } from "../util/errors.js";
import { Message } from "./builtin/protobuf.js";

/** An ONNX file, with the files that hold its weights if it does not hold them itself. */
export interface ModelFiles {
  /** Only names the model in errors. */
  readonly location: string;
  readonly bytes: Uint8Array;
  readonly externalData?: readonly { readonly path: string; readonly data: Uint8Array }[];
}

// Field numbers of onnx.proto.
const MODEL = { graph: 7 };
const GRAPH = { nodes: 1, initializers: 5 };
const NODE = { attributes: 5 };
const ATTRIBUTE = { tensor: 5, graph: 6 };
const TENSOR = { externalData: 13 };
const ENTRY = { key: 1, value: 2 };

/** Finds the files that a model names, and reads them with `readBeside`. */
export async function withExternalData(
  location: string,
  bytes: Uint8Array,
  readBeside: (path: string) => Promise<Uint8Array>,
): Promise<ModelFiles> {
  const paths = new Set<string>();
  try {
    for (const tensor of new Message(bytes).messages(MODEL.graph).flatMap(tensorsOf)) {
      const path = externalDataOf(tensor).location;
      // ONNX forbids such paths, with which a model could read any file.
      if (path && /^[/\\]|:|(^|[/\\])\.\.([/\\]|$)/.test(path)) {
        throw new Error(`its weights, ${path}, lie outside its folder`);
      }
      if (path) paths.add(path);
    }
  } catch (cause) {
    throw modelError(location, "is not a usable ONNX model", cause);
  }
  const externalData = [];
  for (const path of paths) externalData.push({ path, data: await readBeside(path) });
  return { location, bytes, externalData };
}

/** A tensor's `location`, `offset` and `length`, if its numbers are in another file. */
export function externalDataOf(tensor: Message): Record<string, string | undefined> {
  const entries = tensor.messages(TENSOR.externalData);
  return Object.fromEntries(
    entries.map((entry) => [entry.strings(ENTRY.key)[0], entry.strings(ENTRY.value)[0]]),
  );
}

export function modelError(location: string, problem: string, cause: unknown): QuestCacheError {
  const message = `${location} ${problem}: ${messageOf(cause)}`;
  return new QuestCacheError("model", message, { url: location, cause });
}

function tensorsOf(graph: Message): Message[] {
  const attributes = graph.messages(GRAPH.nodes).flatMap((node) => node.messages(NODE.attributes));
  return [
    ...graph.messages(GRAPH.initializers),
    ...attributes.flatMap((attribute) => attribute.messages(ATTRIBUTE.tensor)),
    ...attributes.flatMap((attribute) => attribute.messages(ATTRIBUTE.graph)).flatMap(tensorsOf),
  ];
}
