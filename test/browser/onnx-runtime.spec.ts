import { expect, test, type Page } from "@playwright/test";
import { readFileSync } from "node:fs";
import { createServer, type Server, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { fileURLToPath } from "node:url";
import { build } from "vite";
import { DOUBLING_MODEL } from "../support/doubling-model.js";
import { keepUrls } from "../support/keep-urls.js";

const PIECES = 32;
const WHOLE_WASM = import.meta.resolve("onnxruntime-web/ort-wasm-simd-threaded.wasm");
const PAGE = `<script type="module">
  import { browserRuntime } from "/a/b/c/bundle.js";
  window.begin = (urls) => {
    window.runtime = browserRuntime(urls);
    window.outcome = runtime
      .open("double.onnx")
      .then((model) => (window.model = model).run({ x: { data: Float32Array.of(1, 2), dims: [2] } }))
      .then(({ y }) => [...y.data], ({ code, message }) => ({ code, message }));
  };
  window.create = browserRuntime;
</script>`;

declare const begin: any, create: any, runtime: any, model: any, outcome: any;
type Fault = (response: ServerResponse, body: Uint8Array) => void;

let server: Server;
let origin: string;
let bundle: string;
let requests: string[];
let faults: Record<string, Fault | undefined>;
let pageErrors: Error[];

function fileAt(path: string): [type: string, body: Uint8Array] {
  if (path === "/") return ["text/html", Buffer.from(PAGE)];
  if (path.endsWith("bundle.js")) return ["text/javascript", Buffer.from(bundle)];
  if (path === "/double.onnx") return ["application/octet-stream", DOUBLING_MODEL];
  if (path === "/whole.wasm") return ["application/wasm", readFileSync(fileURLToPath(WHOLE_WASM))];
  const type = path.endsWith(".js") ? "text/javascript" : "application/wasm";
  return [type, readFileSync(`runtime/${path.split("/").at(-1)}`)];
}

test.beforeAll(async () => {
  const [{ output }]: any = await build({
    configFile: false,
    logLevel: "silent",
    plugins: [keepUrls],
    build: {
      write: false,
      lib: { entry: "src/inference/browser/browser-runtime.ts", formats: ["es"] },
    },
  });
  bundle = output[0].code;
  // It ignores Range, as many hosts do, and forbids HTTP caching, so only the store can save a request.
  server = createServer(({ url = "" }, response) => {
    if (url === "/favicon.ico") return void response.end();
    requests.push(url);
    const [type, body] = fileAt(url);
    response.setHeader("content-type", type).setHeader("cache-control", "no-store");
    response.setHeader("access-control-allow-origin", "*");
    (faults[url] ?? (() => response.end(body)))(response, body);
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  origin = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
});

test.afterAll(() => {
  server.closeAllConnections();
  server.close();
});

test.beforeEach(async ({ page }) => {
  [requests, faults, pageErrors] = [[], {}, []];
  page.on("pageerror", (error) => pageErrors.push(error));
  await page.clock.install();
  await page.goto(origin);
});

test.afterEach(() => expect(pageErrors).toEqual([]));

const piece = (index: number) => `/runtime/ort-${String(index).padStart(2, "0")}.gz.wasm`;
const wasmRequests = () => requests.filter((path) => path.endsWith(".wasm"));
const start = (page: Page, urls = {}) => page.evaluate((urls) => begin(urls), urls);
const result = (page: Page) => page.evaluate(() => outcome);
const demand = (page: Page, on: boolean) => page.evaluate((on) => runtime.onDemand(on), on);
const run = (page: Page, urls = {}) => start(page, urls).then(() => result(page));

/** Holds the next request for `path` open after its first bytes, and resolves to its response. */
function hold(path: string) {
  return new Promise<ServerResponse>((resolve) => {
    faults[path] = (response, body) => {
      faults[path] = undefined;
      response.write(body.subarray(0, 10));
      resolve(response);
    };
  });
}

test("nothing is fetched before a model is opened", async ({ page }) => {
  await page.evaluate(() => create().defaultModel);
  await page.waitForTimeout(300);
  expect(requests).toEqual(["/", "/a/b/c/bundle.js"]);
});

test("the wasm moves to the worker, because copying it would stall a frame", async ({ page }) => {
  await page.evaluate(() => {
    const post = Reflect.get(Worker.prototype, "postMessage");
    Worker.prototype.postMessage = function (message: any, transfer: any) {
      post.call(this, message, transfer);
      if (message.command !== "install") return;
      Reflect.set(
        window,
        "bytesLeft",
        message.args[0].map(({ length }) => length),
      );
    };
  });
  expect(await run(page)).toEqual([2, 4]);
  expect(await page.evaluate("bytesLeft")).toEqual(Array(PIECES).fill(0));
});

test("the wasm is downloaded once per device, and again if the stored copy rots", async ({
  page,
}) => {
  expect(await run(page)).toEqual([2, 4]);
  expect(await page.evaluate(() => model.run({}).catch((error) => error.code))).toBe("model");
  await page.reload();
  expect(await run(page)).toEqual([2, 4]);
  expect(wasmRequests()).toHaveLength(PIECES);

  await page.evaluate(async () => {
    const done = (request) =>
      new Promise<any>((ok) => (request.onsuccess = () => ok(request.result)));
    const database = await done(indexedDB.open("questcache-runtime"));
    const store = database.transaction("pieces", "readwrite").objectStore("pieces");
    await done(store.put(new Uint8Array(9), (await done(store.getAllKeys()))[5]));
  });
  expect(await run(page)).toEqual([2, 4]);
  expect(wasmRequests()).toHaveLength(2 * PIECES);
});

test("a request frees the link, and the finished pieces are kept, even across visits", async ({
  page,
}) => {
  const held = hold(piece(5));
  await start(page);
  const response = await held;
  const closed = new Promise((resolve) => response.on("close", resolve));
  await demand(page, true);
  await closed;
  await page.waitForTimeout(400);
  expect(wasmRequests()).toHaveLength(6);

  const heldAgain = hold(piece(9));
  await demand(page, false);
  await heldAgain;
  await page.reload();
  expect(await run(page)).toEqual([2, 4]);
  expect(wasmRequests()).toHaveLength(PIECES + 2);
});

test("a prefetch lets the piece under way finish, and holds back the next", async ({ page }) => {
  const held = hold(piece(5));
  await start(page);
  const response = await held;
  await page.evaluate(() => runtime.onPrefetching(true));
  response.end(fileAt(piece(5))[1].subarray(10));
  await page.waitForTimeout(400);
  await demand(page, true);
  await demand(page, false);
  await page.waitForTimeout(400);
  expect(wasmRequests()).toHaveLength(6);

  await page.evaluate(() => runtime.onPrefetching(false));
  expect(await result(page)).toEqual([2, 4]);
  expect(wasmRequests()).toHaveLength(PIECES);
});

test("nothing is downloaded behind a loading screen, however long", async ({ page }) => {
  const held = hold(piece(1));
  await start(page);
  await held;
  await demand(page, true);
  for (let seconds = 0; seconds < 60; seconds += 6) {
    await page.clock.fastForward(6_000);
    await page.waitForTimeout(50);
  }
  expect(wasmRequests()).toHaveLength(2);
  await demand(page, false);
  expect(await result(page)).toEqual([2, 4]);
});

for (const hook of ["onDemand", "onPrefetching"]) {
  test(`it starts even where each load that ${hook} reports follows the last at once`, async ({
    page,
  }) => {
    await start(page);
    let done: unknown;
    void result(page).then((value) => (done = value));
    while (!done) {
      await page.evaluate(async (hook) => {
        runtime[hook](false);
        await Promise.resolve();
        runtime[hook](true);
      }, hook);
      await page.clock.fastForward(2_000);
      await page.waitForTimeout(100);
    }
    expect(done).toEqual([2, 4]);
  });
}

test("it starts without IndexedDB, from one whole wasm file", async ({ page }) => {
  await page.evaluate(() => Object.defineProperty(window, "indexedDB", { value: undefined }));
  expect(await run(page, { wasmUrl: "whole.wasm" })).toEqual([2, 4]);
  expect(wasmRequests()).toEqual(["/whole.wasm"]);
});

test("the worker and the wasm may come from a folder on another origin", async ({ page }) => {
  const folder = `${origin.replace("127.0.0.1", "localhost")}/cdn/`;
  expect(await run(page, { workerUrl: `${folder}worker.js`, wasmUrl: folder })).toEqual([2, 4]);
  expect(requests.filter((path) => path.startsWith("/cdn/"))).toHaveLength(PIECES + 1);
});

test("a Content Security Policy need only allow wasm, and one that does not saves the download", async ({
  page,
}) => {
  const allow = (sources: string) => {
    faults["/runtime/worker.js"] = (response, body) =>
      response.setHeader("content-security-policy", `default-src ${sources}`).end(body);
  };
  allow("'none'");
  expect(await run(page)).toMatchObject({ code: "model" });
  expect(wasmRequests()).toEqual([]);
  allow("'wasm-unsafe-eval'");
  expect(await run(page)).toEqual([2, 4]);
});

const missing: Fault = (response) => response.writeHead(404).end();
const html: Fault = (response) => response.setHeader("content-type", "text/html").end("<p>Home");
const corrupt: Fault = (response, body) => response.end(body.subarray(0, body.length / 2));
const cutOff: Fault = (response) => response.destroy();

test("a broken file is a coded error that names it", async ({ page }) => {
  const cases: [string, Fault, string, string?][] = [
    ["/double.onnx", missing, "http"],
    ["/double.onnx", html, "corrupt"],
    ["/runtime/worker.js", missing, "model"],
    ["/runtime/worker.js", html, "model"],
    ["/runtime/worker.js", corrupt, "model"],
    [piece(1), missing, "http"],
    [piece(1), html, "corrupt"],
    [piece(1), cutOff, "network"],
    [piece(1), corrupt, "corrupt", piece(0)],
    ["/double.onnx", corrupt, "model"],
  ];
  for (const [path, fault, code, named = path] of cases) {
    faults = { [path]: fault };
    const message = expect.stringContaining(named.slice(1));
    expect(await run(page), `${path} ${fault.name}`).toEqual({ code, message });
  }
});

for (const path of ["/double.onnx", "/runtime/worker.js", piece(1)]) {
  test(`a stall in ${path} ends in a timeout`, async ({ page }) => {
    const held = hold(path);
    await start(page);
    await held;
    await page.waitForTimeout(200);
    await page.clock.fastForward(60_000);
    expect(await result(page)).toMatchObject({ code: "timeout" });
  });
}

test("disposing ends the download and the worker", async ({ page }) => {
  const held = hold(piece(1));
  await start(page);
  await held;
  await page.evaluate(() => runtime.dispose());
  expect(await result(page)).toMatchObject({ code: "disposed" });
  await expect.poll(() => page.workers()).toEqual([]);
});
