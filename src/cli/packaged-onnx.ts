// Stands in for onnxruntime-web in the packaged command, which so runs the very wasm that players
// get and needs no second copy of it. See scripts/build/command.js.
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { env } from "onnxruntime-web/wasm";
import { wasmUrl } from "../inference/browser/runtime-files.js";

env.wasm.wasmBinary = gunzipSync(readFileSync(new URL(wasmUrl())));

export { env, InferenceSession, Tensor } from "onnxruntime-web/wasm";
