// Bundlers copy a file into the game only if its URL is written out in full, as these are.

/** The release of onnxruntime-web that the worker and the wasm come from. */
export const RUNTIME_VERSION = "1.31.1";

export function modelUrl(): string {
  return locate(new URL("../../../models/policy.onnx", import.meta.url));
}

export function workerUrl(): string {
  return locate(new URL("../../../runtime/worker.js", import.meta.url));
}

export function prepareWorkerUrl(): string {
  return locate(new URL("../../../runtime/prepare.js", import.meta.url));
}

/**
 * The wasm, gzipped and cut into pieces by scripts/build/runtime.js. One large file could not be
 * paused: browsers buffer megabytes of it, and a range request gives up compression.
 */
export function wasmPieceUrls(): string[] {
  return [
    new URL("../../../runtime/ort-00.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-01.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-02.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-03.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-04.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-05.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-06.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-07.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-08.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-09.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-10.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-11.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-12.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-13.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-14.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-15.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-16.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-17.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-18.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-19.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-20.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-21.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-22.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-23.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-24.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-25.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-26.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-27.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-28.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-29.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-30.gz.wasm", import.meta.url),
    new URL("../../../runtime/ort-31.gz.wasm", import.meta.url),
  ].map(locate);
}

/** Before version 8, Vite's dev server moves this code to its own folder and leaves the URLs. */
function locate({ href }: URL): string {
  const moved = /^(.*\/node_modules\/)\.vite\/deps\//.exec(import.meta.url);
  if (!moved || href.includes("/questcache/")) return href;
  return `${moved[1]}questcache/${href.split("/").slice(-2).join("/")}`;
}
