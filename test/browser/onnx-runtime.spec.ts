import { create, fromBinary, toBinary } from "@bufbuild/protobuf";
import type { Page } from "@playwright/test";
import { readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import * as onnx from "onnx-buf";
import { INPUTS_2 } from "../../src/forecast/features.js";
import { OnnxGraph } from "../../src/train/onnx-graph.js";
import { DOUBLING_MODEL } from "../support/doubling-model.js";
import { expect, test } from "./harness/index.js";
import { Model } from "./harness/models.js";
import type { Handler } from "./harness/server.js";

const WASM = "/runtime/onnxruntime.gz.wasm";
const SHIPPED = readFileSync("models/policy.onnx");
const LARGE = new Model("large").edit((_, model) => model.view(Buffer.alloc(2e6, 1))).glb();

test.use({ modules: { runtime: `${import.meta.dirname}/harness/runtime-page.ts` } });

let fetched: string[];

test.beforeEach(async ({ context, server, open }) => {
  const roots = new OnnxGraph();
  roots.output("y", roots.op("Sqrt", [roots.input("x", ["n"])]), ["n"]);
  server.put({
    "double.onnx": DOUBLING_MODEL,
    "roots.onnx": roots.toBytes("roots"),
    "a.glb": LARGE,
  });
  fetched = [];
  context.on("request", (request) => {
    const { pathname } = new URL(request.url());
    if (/onnx/.test(pathname)) fetched.push(pathname);
  });
  await open();
});

/** What a model makes of [1, 4] and which runtime ran it, or the error. */
function run(page: Page, file: string, options = {}) {
  return page.evaluate(
    async ({ file, options }) => {
      const runtime = new modules.runtime.BrowserRuntime(options);
      try {
        const model = await runtime.open(file);
        const { y } = await model.run({ x: { data: Float32Array.of(1, 4), dims: [2] } });
        return [runtime.name, ...y.data];
      } catch ({ code, message }: any) {
        return { code, message };
      } finally {
        runtime.dispose();
      }
    },
    { file, options },
  );
}

/** The runtime that decides some time after a large model has been loaded. */
function runtimeAfterLoad(page: Page) {
  return page.evaluate(async () => {
    await attach({ policy: "learned" }).ready;
    await use("a.glb");
    await sleep(3700);
    return [cache.inspect().inference, cache.stats().policy.name, ...warnings];
  });
}

test("the two runtimes agree on the shipped model within 1e-5", async ({ page }) => {
  const [builtin, reference] = await page.evaluate(
    async ({ name, count }) => {
      const data = Float32Array.from(
        { length: 300 * count },
        (_, at) => Math.sin(at * at) ** 6 * 2,
      );
      const outputs = [];
      for (const inference of ["builtin", "onnxruntime"]) {
        const runtime = new modules.runtime.BrowserRuntime({ inference });
        const model = await runtime.open(runtime.defaultModel);
        outputs.push([...(await model.run({ [name]: { data, dims: [300, count] } })).chances.data]);
      }
      return outputs;
    },
    { name: INPUTS_2.name, count: INPUTS_2.count },
  );
  expect(new Set(builtin).size).toBeGreaterThan(1000);
  expect(Math.max(...builtin.map((chance, at) => Math.abs(chance - reference[at])))).toBeLessThan(
    1e-5,
  );
});

test("a fast and idle link gets the policy model and nothing more", async ({ page }) => {
  expect(await runtimeAfterLoad(page)).toEqual(["builtin", "learned"]);
  expect(fetched).toEqual(["/models/policy.onnx"]);
});

test("onnxruntime takes over from an evaluator that cannot keep up, unless told not to", async ({
  page,
  server,
}) => {
  // In this worker, every run seems to take 200 ms.
  const slowClock = "let clock = 0; performance.now = () => (clock += 200);";
  server.put({ "runtime/worker.js": slowClock + readFileSync("runtime/worker.js", "utf8") });
  const runtimeAfterRuns = (inference: string, saveData: boolean, runs: number) =>
    page.evaluate(
      async ({ inference, saveData, runs }) => {
        Object.defineProperty(navigator, "connection", { value: { saveData }, configurable: true });
        const runtime = new modules.runtime.BrowserRuntime({ inference });
        const model = await runtime.open("double.onnx");
        const run = async () =>
          (await model.run({ x: { data: Float32Array.of(4), dims: [1] } })).y.data[0];
        const results = new Set();
        for (; runs > 0 && runtime.name === "builtin"; runs--) results.add(await run());
        results.add(await run());
        Object.assign(window, { runtime });
        return [runtime.name, ...results];
      },
      { inference, saveData, runs },
    );
  for (const [inference, saveData, runs] of [
    ["builtin", false, 50],
    ["auto", true, 50],
    ["auto", false, 3],
  ] as const) {
    expect(await runtimeAfterRuns(inference, saveData, runs)).toEqual(["builtin", 8]);
    await page.evaluate("runtime.dispose()");
  }
  expect(fetched).toEqual(Array(3).fill("/double.onnx"));
  expect(await runtimeAfterRuns("auto", false, Infinity)).toEqual(["onnxruntime", 8]);
  await expect.poll(() => page.workers().length).toBe(1);
});

test("where WebAssembly memory is refused, onnxruntime's worker is stopped", async ({
  page,
  server,
}) => {
  const refusal = "WebAssembly.Memory = function () { throw new RangeError('no memory'); };";
  server.put({
    "runtime/onnxruntime.js": refusal + readFileSync("runtime/onnxruntime.js", "utf8"),
  });
  const outcome = await page.evaluate(async () => {
    await attach({ policy: "learned", inference: "onnxruntime" }).ready;
    return [cache.stats().policy.name, ...warnings];
  });
  expect(outcome).toEqual([
    "route",
    { code: "model", message: expect.stringContaining("no memory") },
  ]);
  await expect.poll(() => page.workers().filter((worker) => /onnx/.test(worker.url()))).toEqual([]);
});

test("a graph that is not dense goes to onnxruntime, or is refused by name", async ({ page }) => {
  expect(await run(page, "double.onnx")).toEqual(["builtin", 2, 8]);
  expect(await run(page, "roots.onnx", { inference: "builtin" })).toEqual({
    code: "model",
    message: expect.stringContaining("roots.onnx is not made of dense layers"),
  });
  expect(fetched).not.toContain(WASM);
  expect(await run(page, "roots.onnx")).toEqual(["onnxruntime", 1, 2]);
});

test("a wasm that was stored in pieces is used, and one that has rotted is replaced", async ({
  page,
}) => {
  const editStore = (edit: "split" | "rot") =>
    page.evaluate(async (edit) => {
      const done = (request: any) =>
        new Promise<any>((ok) => (request.onsuccess = () => ok(request.result)));
      const database = await done(indexedDB.open("questcache-runtime"));
      const store = database.transaction("pieces", "readwrite").objectStore("pieces");
      const [[key], [file]] = [await done(store.getAllKeys()), await done(store.getAll())];
      if (edit === "rot")
        return void (await done(store.put(new Uint8Array(9), key)), database.close());
      store.clear();
      const size = Math.ceil(file.length / 32);
      for (let at = 0; at < 32; at++) {
        await done(
          store.put(file.slice(at * size, (at + 1) * size), key.replace("/1/0", `/32/${at}`)),
        );
      }
      database.close();
    }, edit);
  await run(page, "roots.onnx");
  for (const [edit, downloads] of [
    ["split", 1],
    ["rot", 2],
  ] as const) {
    await editStore(edit);
    expect(await run(page, "roots.onnx")).toEqual(["onnxruntime", 1, 2]);
    expect(fetched.filter((path) => path === WASM)).toHaveLength(downloads);
  }
});

test("it starts without IndexedDB, from onnxruntime's own wasm file", async ({ page, server }) => {
  const plain = import.meta.resolve("onnxruntime-web/ort-wasm-simd-threaded.wasm");
  server.put({ "whole.wasm": readFileSync(fileURLToPath(plain)) });
  await page.evaluate(() => Object.defineProperty(window, "indexedDB", { value: undefined }));
  expect(await run(page, "roots.onnx", { wasmUrl: "whole.wasm" })).toEqual(["onnxruntime", 1, 2]);
});

test("nothing is downloaded behind a loading screen", async ({ page }) => {
  await page.evaluate(async () => {
    const runtime = new modules.runtime.BrowserRuntime({});
    runtime.onDemand(true);
    Object.assign(window, { runtime, opening: runtime.open("double.onnx") });
    await sleep(500);
  });
  expect(fetched).toEqual([]);
  await page.evaluate("runtime.onDemand(false), opening.then(() => {})");
  expect(fetched).toEqual(["/double.onnx"]);
});

test("a damaged policy model gives one warning, and route decides", async ({ page, server }) => {
  const damaged = [SHIPPED.subarray(0, 30_000), Buffer.alloc(500, 7), Buffer.of(), DOUBLING_MODEL];
  for (const [index, file] of damaged.entries()) {
    server.put({ [`${index}.onnx`]: file });
    const outcome = await page.evaluate(async (modelUrl) => {
      await attach({ policy: "learned", modelUrl }).ready;
      const { name } = cache.stats().policy;
      cache.dispose();
      return [name, ...warnings.splice(0)];
    }, `${index}.onnx`);
    const message = expect.stringContaining(`${index}.onnx`);
    expect(outcome).toEqual(["route", { code: "model", message }]);
  }
  expect(fetched).not.toContain(WASM);
});

test("weights in a file beside the policy model are downloaded, or named if they are missing", async ({
  page,
  server,
}) => {
  const model = fromBinary(onnx.ModelProtoSchema, SHIPPED);
  const [tensor] = model.graph!.initializer;
  const weights = Buffer.from(tensor.rawData);
  tensor.rawData = new Uint8Array();
  tensor.dataLocation = onnx.TensorProto_DataLocation.EXTERNAL;
  tensor.externalData = [
    create(onnx.StringStringEntryProtoSchema, { key: "location", value: "policy.onnx.data" }),
  ];
  server.put({ "own/policy.onnx": Buffer.from(toBinary(onnx.ModelProtoSchema, model)) });
  const start = (inference: string) =>
    page.evaluate(async (inference) => {
      await attach({ policy: "learned", modelUrl: "own/policy.onnx", inference }).ready;
      const { name } = cache.stats().policy;
      cache.dispose();
      return [name, ...warnings.splice(0).map(({ message }) => message)];
    }, inference);
  expect(await start("builtin")).toEqual([
    "route",
    expect.stringContaining("own/policy.onnx.data"),
  ]);
  server.put({ "own/policy.onnx.data": weights });
  expect(await start("builtin")).toEqual(["learned"]);
  expect(await start("onnxruntime")).toEqual(["learned"]);
});

const missing: Handler = (response) => response.writeHead(404).end();
const html: Handler = (response) => response.setHeader("content-type", "text/html").end("<p>Home");
const garbage: Handler = (response) => response.end(Buffer.alloc(99, 31));
const cutOff: Handler = (response) => response.destroy();

test("a broken file is a coded error that names it", async ({ page, server }) => {
  const cases: [string, Handler, string][] = [
    ["/roots.onnx", missing, "http"],
    ["/roots.onnx", html, "corrupt"],
    ["/runtime/worker.js", missing, "unsupported"],
    ["/runtime/worker.js", html, "unsupported"],
    ["/runtime/onnxruntime.js", missing, "unsupported"],
    [WASM, missing, "http"],
    [WASM, html, "corrupt"],
    [WASM, cutOff, "network"],
    [WASM, garbage, "corrupt"],
  ];
  for (const [path, fault, code] of cases) {
    server.faults.clear();
    server.faults.set(path, fault);
    const message = expect.stringContaining(path.slice(1));
    expect(await run(page, "roots.onnx"), `${path} ${fault.name}`).toEqual({ code, message });
  }
});

for (const path of ["/roots.onnx", "/runtime/worker.js", WASM]) {
  test(`a stall in ${path} ends in a timeout`, async ({ page, server }) => {
    await page.clock.install();
    const held = new Promise((resolve) => server.faults.set(path, resolve));
    const outcome = run(page, "roots.onnx");
    await held;
    await page.waitForTimeout(300);
    await page.clock.runFor(60_000);
    expect(await outcome).toMatchObject({ code: "timeout" });
  });
}

test("a policy can read any file but an HTML page, also over a connection that drops", async ({
  page,
  server,
}) => {
  server.put({
    "weights.bin": Uint8Array.of(60, 1, 2),
    "table.xml": "<?xml?><a/>",
    "login.bin": "<!-- portal -->\n<HEAD>",
  });
  let firstAt: number | undefined;
  // The browser repeats a request at once if a connection that it has reused breaks.
  server.faults.set("/flaky.bin", (response, request) =>
    Date.now() - (firstAt ??= Date.now()) < 400 ? request.socket.destroy() : response.end("four"),
  );
  const outcomes = await page.evaluate(() => {
    const runtime = new modules.runtime.BrowserRuntime({});
    return Promise.all(
      ["weights.bin", "table.xml", "login.bin", "flaky.bin"].map((file) =>
        runtime.read(file).then(
          ({ length }: Uint8Array) => length,
          ({ code }: any) => code,
        ),
      ),
    );
  });
  expect(outcomes).toEqual([3, 11, "corrupt", 4]);
});

test("disposing ends the workers", async ({ page }) => {
  await run(page, "roots.onnx");
  await expect.poll(() => page.workers()).toEqual([]);
});
