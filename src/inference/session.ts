import type { InferenceSession, Tensor as OrtTensor } from "onnxruntime-web";
import { messageOf, QuestCacheError } from "../util/errors.js";
import type { Model, Tensor } from "../core/ports.js";

/** What Node's and the worker's builds of onnxruntime-web have in common. */
export interface Ort {
  readonly InferenceSession: typeof InferenceSession;
  readonly Tensor: typeof OrtTensor;
}

/** Failures are thrown, so onnxruntime need not print them as well. */
const FATAL_ONLY = 4;

/** Opens a model on this thread. `location` only names it in errors. */
export async function openSession(ort: Ort, bytes: Uint8Array, location: string): Promise<Model> {
  const fail = (problem: string, cause: unknown): never => {
    const message = `${location} ${problem}: ${messageOf(cause)}`;
    throw new QuestCacheError("model", message, { url: location, cause });
  };
  const session = await ort.InferenceSession.create(bytes, { logSeverityLevel: FATAL_ONLY }).catch(
    (cause: unknown) => fail("is not a usable ONNX model", cause),
  );
  return {
    async run(inputs) {
      try {
        const feeds: Record<string, OrtTensor> = {};
        for (const name in inputs) {
          feeds[name] = new ort.Tensor("float32", inputs[name].data, inputs[name].dims);
        }
        const results = await session.run(feeds, { logSeverityLevel: FATAL_ONLY });
        const outputs: Record<string, Tensor> = {};
        for (const name in results) {
          const { data, dims, type } = results[name];
          if (!(data instanceof Float32Array)) throw new Error(`${name} is ${type}, not float32.`);
          outputs[name] = { data, dims };
        }
        return outputs;
      } catch (cause) {
        return fail("does not fit the policy", cause);
      }
    },
    dispose: () => void session.release().catch(() => {}),
  };
}
