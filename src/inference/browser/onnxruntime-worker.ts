// scripts/build/runtime.js bundles this as runtime/onnxruntime.js.
import * as ort from "onnxruntime-web/wasm";
import { InferenceCommands } from "../inference-commands.js";
import { openSession } from "../session.js";
import { serve } from "./serve.js";

/** The smallest module with a SIMD instruction, which onnxruntime needs. */
const SIMD_PROBE = new Uint8Array([
  0, 97, 115, 109, 1, 0, 0, 0, 1, 5, 1, 96, 0, 1, 123, 3, 2, 1, 0, 10, 10, 1, 8, 0, 65, 0, 253, 15,
  253, 98, 11,
]);

export class OnnxruntimeCommands extends InferenceCommands {
  constructor() {
    super(async (files) => {
      const model = await openSession(ort, files);
      // It is compiled by now, and these 15 MB would stay for as long as the worker does.
      ort.env.wasm.wasmBinary = undefined;
      return model;
    });
  }

  /** Fails on a device or page that could not run the wasm, before anyone downloads it. */
  async probe(): Promise<void> {
    await WebAssembly.compile(SIMD_PROBE);
  }

  /** Takes the wasm, plain or gzipped. Answers whether it is a sound module. */
  async install(file: Uint8Array<ArrayBuffer>): Promise<boolean> {
    let stream = new Blob([file]).stream();
    const gzipped = file[0] === 0x1f;
    if (gzipped) stream = stream.pipeThrough(new DecompressionStream("gzip"));
    const wasm = await new Response(stream).arrayBuffer().catch(() => undefined);
    // Gzip has checked its own sum, and validating would take every core from the game once more.
    if (!wasm || !(gzipped || WebAssembly.validate(wasm))) return false;
    ort.env.wasm.wasmBinary = wasm;
    ort.env.wasm.numThreads = 1;
    return true;
  }
}

serve(new OnnxruntimeCommands());
