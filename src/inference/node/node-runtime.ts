import { readFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { messageOf, QuestCacheError } from "../../util/errors.js";
import type { Runtime } from "../../core/ports.js";
import { withExternalData } from "../model-files.js";
import { openSession } from "../session.js";

/** Runs models in this process, on one thread. Locations are paths or `file:` URLs. */
export function nodeRuntime(): Runtime {
  return {
    defaultModel: fileURLToPath(new URL("../../../models/policy.onnx", import.meta.url)),
    read,
    async open(location) {
      const [bytes, ort] = await Promise.all([read(location), import("onnxruntime-web")]);
      ort.env.wasm.numThreads = 1;
      const folder = dirname(location.startsWith("file:") ? fileURLToPath(location) : location);
      const files = await withExternalData(location, bytes, (path) => read(join(folder, path)));
      return openSession(ort, files);
    },
  };
}

async function read(location: string): Promise<Uint8Array> {
  try {
    return await readFile(location.startsWith("file:") ? new URL(location) : location);
  } catch (cause) {
    const message = `Could not read ${location}: ${messageOf(cause)}`;
    throw new QuestCacheError("model", message, { url: location, cause });
  }
}
