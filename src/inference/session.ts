import type { InferenceSession, Tensor as OrtTensor } from "onnxruntime-web";
import type { Model, Tensor } from "../core/ports.js";
import { modelError, type ModelFiles } from "./model-files.js";

/** What Node's and the worker's builds of onnxruntime-web have in common. */
export interface Ort {
  readonly InferenceSession: typeof InferenceSession;
  readonly Tensor: typeof OrtTensor;
}

/** Failures are thrown, so onnxruntime need not print them as well. */
const FATAL_ONLY = 4;

/** Opens a model on this thread. Outputs that are not float32 tensors are left out. */
export async function openSession(ort: Ort, files: ModelFiles): Promise<Model> {
  const { location, bytes, externalData } = files;
  const options = { logSeverityLevel: FATAL_ONLY, externalData } as const;
  const session = await ort.InferenceSession.create(bytes, options).catch((cause: unknown) => {
    const weights = externalData?.map(({ path }) => `with ${path} `).join("") ?? "";
    throw modelError(location, `${weights}is not a usable ONNX model`, cause);
  });
  const wanted = session.outputMetadata
    .filter((output) => output.isTensor && output.type === "float32")
    .map(({ name }) => name);
  return {
    async run(inputs) {
      try {
        const feeds: Record<string, OrtTensor> = {};
        for (const name in inputs) {
          feeds[name] = new ort.Tensor("float32", inputs[name].data, inputs[name].dims);
        }
        const outputs: Record<string, Tensor> = {};
        if (wanted.length === 0) throw new Error("none of its outputs is float32.");
        const results = await session.run(feeds, wanted, { logSeverityLevel: FATAL_ONLY });
        for (const [name, { data, dims }] of Object.entries(results)) {
          outputs[name] = { data: data as Float32Array, dims };
        }
        return outputs;
      } catch (cause) {
        throw modelError(location, "does not fit the policy", cause);
      }
    },
    dispose: () => void session.release().catch(() => {}),
  };
}
