import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { env } from "onnxruntime-web";
import { afterAll, expect, test } from "vitest";
import { nodeRuntime } from "../../../src/inference/node/node-runtime.js";
import { RUNTIME_VERSION } from "../../../src/inference/browser/runtime-files.js";
import { DOUBLING_MODEL } from "../../support/doubling-model.js";

const folder = mkdtempSync(join(tmpdir(), "questcache-"));
afterAll(() => rmSync(folder, { recursive: true }));

function open(name: string, bytes: Uint8Array | string) {
  writeFileSync(join(folder, name), bytes);
  return nodeRuntime().open(join(folder, name));
}

test("a model runs, leaves its inputs alone, and survives inputs that do not fit", async () => {
  const model = await open("double.onnx", DOUBLING_MODEL);
  const x = { data: Float32Array.of(1, 2), dims: [2] };
  await expect(model.run({ wrong: x })).rejects.toMatchObject({ code: "model" });
  expect(await model.run({ x })).toEqual({ y: { data: Float32Array.of(2, 4), dims: [2] } });
  expect([...x.data]).toEqual([1, 2]);
  model.dispose();
});

test("a missing or corrupt model is an error that names the file", async () => {
  const missing = join(folder, "missing.onnx");
  await expect(nodeRuntime().open(missing)).rejects.toMatchObject({ code: "model", url: missing });
  await expect(open("page.onnx", "<html>")).rejects.toThrow(/page\.onnx is not a usable ONNX/);
});

test("the version that keys the stored wasm is the installed one", () => {
  expect(RUNTIME_VERSION).toBe(env.versions.web);
});
