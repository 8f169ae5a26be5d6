// Stands in for onnxruntime-web in the packaged command, which so runs the very wasm that players
// get and needs no second copy of it. See scripts/build/command.js.
import { readFileSync } from "node:fs";
import { gunzipSync } from "node:zlib";
import { env } from "onnxruntime-web/wasm";
import { wasmPieceUrls } from "../inference/browser/runtime-files.js";

const pieces = wasmPieceUrls().map((url) => readFileSync(new URL(url)));
env.wasm.wasmBinary = gunzipSync(Buffer.concat(pieces));

export { env, InferenceSession, Tensor } from "onnxruntime-web/wasm";
