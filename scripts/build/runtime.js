// Writes runtime/: each worker as one classic script, and onnxruntime's wasm in gzipped pieces.
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { build } from "vite";

const PIECES = 32;

await build({
  configFile: false,
  publicDir: false,
  logLevel: "warn",
  plugins: [
    {
      // onnxruntime can fetch its wasm and its glue code itself. Left in, those two paths would
      // make this build inline the wasm, and make a game's dev server rewrite the worker.
      name: "no-self-loading",
      enforce: "pre",
      transform: (code, id) =>
        id.includes("onnxruntime-web")
          ? code
              .replaceAll("import.meta.url", "self.location.href")
              .replaceAll("await import(", "await Promise.reject(")
          : undefined,
    },
  ],
  build: {
    outDir: "runtime",
    emptyOutDir: false,
    license: { fileName: "THIRD-PARTY-LICENSES.md" },
    lib: {
      entry: "src/inference/browser/worker.ts",
      formats: ["iife"],
      name: "worker",
      fileName: () => "worker.js",
    },
  },
});

await build({
  configFile: false,
  publicDir: false,
  logLevel: "warn",
  build: {
    outDir: "runtime",
    emptyOutDir: false,
    target: "es2022",
    lib: {
      entry: "src/babylon/worker/main.ts",
      formats: ["iife"],
      name: "worker",
      fileName: () => "prepare.js",
    },
  },
});

const wasm = fileURLToPath(import.meta.resolve("onnxruntime-web/ort-wasm-simd-threaded.wasm"));
const packed = gzipSync(readFileSync(wasm), { level: 9 });
const size = Math.ceil(packed.length / PIECES);
for (let index = 0; index < PIECES; index++) {
  const name = `runtime/ort-${String(index).padStart(2, "0")}.gz.wasm`;
  writeFileSync(name, packed.subarray(index * size, (index + 1) * size));
}
