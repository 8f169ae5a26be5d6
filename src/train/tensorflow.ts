import * as tf from "@tensorflow/tfjs";
import "@tensorflow/tfjs-backend-wasm";

export { tf };

/** Call before any tensor is made. The wasm backend is fast and needs no native module. */
export async function startTensorflow(): Promise<void> {
  // Production mode also drops the banner that advertises the native backend.
  tf.enableProdMode();
  await tf.setBackend("wasm");
}
