import { expect, test } from "../../src/playwright/index.js";
import { bundle } from "../browser/harness/bundle.js";
import { openGame, PAGE_ENTRY } from "../browser/harness/index.js";
import { distinctModels, Model } from "../browser/harness/models.js";
import { TestServer } from "../browser/harness/server.js";

/** What the host of a single-page app sends in place of a missing file. */
const PAGE = "<!doctype html>";

let server: TestServer;

test.beforeAll(async () => {
  const streaming = `${import.meta.dirname}/../browser/harness/streaming-page.ts`;
  server = await new TestServer(await bundle({ ...PAGE_ENTRY, streaming })).start();
  server.put({ ...distinctModels(2), "data.bin": Buffer.alloc(50_000) });
  const { "named.gltf": named, ...dependencies } = new Model("named").gltf("named");
  server.put({ named, ...dependencies });
  server.put({ "page.glb": PAGE, "page.stl": PAGE }, { "content-type": "text/html" });
  server.faults.set("/stalled.glb", () => {});
});
test.afterAll(() => server.close());

test.use({ deviceProfile: { bitsPerSecond: 1e6, roundTripMs: 50 }, cachePolicy: "nearest" });

test("a reading counts every load since the reset, under the chosen policy", async ({
  page,
  latency,
}, info) => {
  await expect(latency.read()).rejects.toThrow(/open the game first/);
  await openGame(page, server);
  await expect(latency.read()).rejects.toThrow(/QuestCache.attach/);
  await page.evaluate(() => attach().ready.then(() => use("0.glb")));
  await latency.reset();
  await page.evaluate(() =>
    Promise.all([load("0.glb"), cache.spawn("1.glb"), failure(load("none.glb"))]).then(() => {}),
  );
  const reading = await latency.read();
  expect(reading).toMatchObject({
    policy: "nearest",
    requests: 3,
    failures: 1,
    gpuHits: 1,
    networkLoads: 1,
  });
  expect(reading.waits.map(({ outcome }) => outcome)).toEqual(["drawn", "drawn", "failed"]);
  expect(reading.peakGpuBytes).toBeGreaterThan(40_000);
  expect(reading.peakWebGlBytes).toBeGreaterThan(reading.peakGpuBytes);
  expect(reading.startupMs).toBeGreaterThan(50);
  expect(reading.notes).toEqual([]);
  expect(info.attachments.map(({ name }) => name)).toEqual(["latency.json", "latency.svg"]);
});

test("a worker's downloads cross the slow link", async ({ page, slowLink }) => {
  await page.goto(server.origin);
  await page.evaluate(() => {
    const script = `fetch("${origin}/data.bin").then((answer) => answer.blob()).then(postMessage)`;
    const worker = new Worker(URL.createObjectURL(new Blob([script])));
    return new Promise((resolve) => (worker.onmessage = () => resolve(true)));
  });
  expect(slowLink!.sentBytes).toBe(50_000);
});

test("a placement counts once, from coming into view until it is drawn, leaves or is read", async ({
  page,
  latency,
}) => {
  await openGame(page, server);
  await page.evaluate(() => attach().ready);
  await latency.reset();
  const empty = await latency.read();
  expect(empty).toMatchObject({ requests: 0, meanMs: NaN, p95Ms: NaN, withinFrame: NaN });
  expect(empty.notes).toEqual(["p95Ms is not measured: no model was requested."]);

  await page.evaluate(() => {
    questcacheProbe.onPlacement!("early.glb", new Promise(() => {}));
    void failure(load("stalled.glb"));
    return until(() => cache.inspect().assets.length > 0);
  });
  await latency.reset();
  await page.evaluate(async () => {
    const spawned = sleep(30).then(() => cache.spawn("0.glb"));
    const meshes = spawned.then((copy: any) => copy.meshes);
    for (const url of ["0.glb", `${origin}/0.glb?signed`])
      questcacheProbe.onPlacement!(url, meshes);
    questcacheProbe.onPlacement!("left.glb", sleep(30));
    // The stalled load keeps the scene from ever being ready, so `draw` would not return.
    for (const loading of [() => spawned, () => cache.spawn("0.glb")]) {
      const copy = await loading();
      await until(() => copy.meshes.every((mesh: any) => mesh.isReady(true)));
      await sleep(20);
    }
  });
  const reading = await latency.read({ patienceMs: 0 });
  expect(reading.waits.map(({ kind, outcome }) => `${kind} ${outcome}`)).toEqual([
    "placement waiting",
    "load waiting",
    "placement drawn",
    "placement drawn",
    "placement abandoned",
    "load drawn",
  ]);
  expect(reading).toMatchObject({ requests: 6, missing: 2, maxMs: reading.waits[0].ms });
  expect(reading.waits[2].ms).toBeGreaterThan(80);
});

test("a game in an iframe of another site gets a reading", async ({ page, latency }) => {
  const game = server.origin.replace("127.0.0.1", "localhost");
  const portal = `<iframe name="game" src="${game}"></iframe><iframe sandbox srcdoc="An ad"></iframe>
    <iframe loading="lazy" style="margin-top: 30000px" src="${game}"></iframe>`;
  server.put({ "portal.html": portal }, { "content-type": "text/html" });
  await page.goto(`${server.origin}/portal.html`);
  await latency.slowCpu(1.1);
  const frame = page.frame("game")!;
  await frame.evaluate(`import("/js/a/b/page.js").then(() => B.registerBuiltInLoaders())`);
  await frame.evaluate(() => attach().ready.then(() => use("0.glb")));
  await latency.reset();
  await frame.evaluate(() => use("0.glb").then(() => use("1.glb")));
  const reading = await latency.read();
  expect(reading).toMatchObject({ policy: "nearest", requests: 2, gpuHits: 1, notes: [] });
});

test("half a streamed town that never comes is missing, and a level without its file fails", async ({
  page,
  latency,
}) => {
  await openGame(page, server, { modules: ["streaming"] });
  await page.evaluate(async () => {
    const { stream } = modules.streaming;
    const models = ["0.glb", "none.glb", "1.glb", "stalled.glb"];
    const placements = models.map((model, x) => ({ model, position: [x, 0, 5] }));
    const level = stream(attach(), placements, { onError() {} });
    const cave = stream(cache, "cave/placements.json", { onError() {} });
    await failure(cave.ready);
    await until(() => (scene.render(), level.progress.spawned === 2));
  });
  const reading = await latency.read({ patienceMs: 0 });
  // The shaders of the two models that have come may not be ready yet.
  const unmet = reading.waits.filter(
    ({ url, outcome }) => outcome !== "drawn" && !/\d\.glb/.test(url),
  );
  expect(unmet.map(({ url, kind }) => `${kind} ${url.split("/").at(-1)}`).sort()).toEqual([
    "download placements.json",
    "placement none.glb",
    "placement stalled.glb",
  ]);
  expect(reading.requests).toBe(5);
});

test("a model of another format counts if it has failed or not arrived", async ({
  page,
  latency,
}) => {
  server.faults.set("/stalled.obj", () => {});
  await openGame(page, server);
  const get = (...urls: string[]) =>
    page.evaluate((urls) => Promise.all(urls.map(async (url) => (await fetch(url)).text())), urls);
  await page.evaluate(() => attach().ready.then(() => void fetch("stalled.obj").catch(() => {})));
  await get("none.babylon", "page.stl", "late.obj");
  server.put({ "late.obj": "o late" });
  await get("late.obj");
  const { waits } = await latency.read({ patienceMs: 500 });
  expect(waits.map(({ url, outcome }) => `${url.split("/").at(-1)} ${outcome}`).sort()).toEqual([
    "none.babylon failed",
    "page.stl failed",
    "stalled.obj waiting",
  ]);
});

test("the waits of an iframe that has gone cannot pass for none", async ({ page, latency }) => {
  const portal = `<iframe name="game" src="${server.origin}"></iframe><iframe srcdoc="An ad"></iframe>`;
  server.put({ "frames.html": portal }, { "content-type": "text/html" });
  await page.goto(`${server.origin}/frames.html`);
  const frame = page.frame("game")!;
  await frame.evaluate(`import("/js/a/b/page.js").then(() => B.registerBuiltInLoaders())`);
  await frame.evaluate(() => attach().ready);
  await latency.reset();
  await frame.evaluate(() => failure(load("none.glb")));
  await page.evaluate(() => document.querySelector("[srcdoc]")!.remove());
  expect(await latency.read()).toMatchObject({ failures: 1, missing: 0 });
  await frame.goto(`${server.origin}/?next`);
  const reading = await latency.read();
  expect(reading).toMatchObject({ failures: NaN, missing: NaN });
  expect(reading.notes[0]).toContain("an iframe with a cache has closed or navigated");
  await page.evaluate(`import("/js/a/b/page.js").then(() => attach().ready)`);
  await latency.reset();
  expect(await latency.read()).toMatchObject({ failures: 0, missing: 0 });
});

test("a reading adds up the scenes of a game, those that have ended too", async ({
  page,
  latency,
}) => {
  await openGame(page, server);
  await page.evaluate(async () => {
    for (const models of [["0.glb", "0.glb"], ["1.glb"]]) {
      const zone = new scene.constructor(engine);
      zone.createDefaultCamera();
      const zoneCache = Q.QuestCache.attach(zone, { diskBudget: 0 });
      for (const model of models) await zoneCache.spawn(model);
      await questcacheProbe.read(10_000);
      zone.dispose();
    }
  });
  expect(await latency.read()).toMatchObject({ requests: 3, gpuHits: 1, networkLoads: 2 });
  await page.evaluate(() => attach().ready);
  await latency.reset();
  expect(await latency.read()).toMatchObject({ requests: 0, gpuHits: 0, peakGpuBytes: 0 });
});

test.describe("without a cache", () => {
  test.use({ cachePolicy: undefined });

  test("a game gets a baseline of its start, downloads and memory", async ({ page, latency }) => {
    await openGame(page, server);
    await page.evaluate(async () => {
      await (await fetch("data.bin")).blob();
      await load("0.glb");
    });
    await latency.reset();
    await page.evaluate(async () => {
      await Promise.all([load("1.glb"), failure(load("none.glb")), failure(load("page.glb"))]);
      await draw();
    });
    const requested = page.waitForRequest(/stalled/);
    await page.evaluate(() => void failure(load("stalled.glb")));
    await requested;
    const reading = await latency.read({ patienceMs: 100 });
    expect(reading).toMatchObject({ policy: "off", requests: 4, failures: 2, missing: 1 });
    expect(reading.downloadedBytes).toBe(distinctModels(2)["1.glb"].length);
    expect(reading.waits[0].ms).toBeGreaterThan(45);
    expect(reading.notes).toEqual([expect.stringContaining("download of a model file alone")]);
    // The page's scripts are over a megabyte, and the data takes 400 ms of the link.
    expect(reading.startupBytes).toBeGreaterThan(1_050_000);
    expect(reading.startupMs).toBeGreaterThan(400);
    expect(reading.peakWebGlBytes).toBeGreaterThan(2 * 21_844);

    await latency.returnVisit();
    await latency.reset();
    expect((await latency.read()).startupBytes).toBeLessThan(1000);
  });

  test("WebGL's memory is counted as it is allocated, replaced and freed", async ({ page }) => {
    await page.goto(server.origin);
    const held = await page.evaluate(async () => {
      const canvas = document.createElement("canvas");
      const gl = canvas.getContext("webgl2")!;
      const changes: Record<string, number> = {};
      let before = 0;
      const note = async (name: string) => {
        questcacheProbe.reset();
        const { peakWebGlBytes } = await questcacheProbe.read(0);
        [changes[name], before] = [peakWebGlBytes - before, peakWebGlBytes];
      };
      const texture = (target: number) => {
        const created = gl.createTexture();
        gl.bindTexture(target, created);
        return created;
      };
      gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
      gl.bufferData(gl.ARRAY_BUFFER, 5000, gl.STATIC_DRAW);
      gl.bufferData(gl.ARRAY_BUFFER, new Float32Array(250), gl.STATIC_DRAW);
      await note("buffer");
      const image = texture(gl.TEXTURE_2D);
      gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGBA, gl.RGBA, gl.UNSIGNED_BYTE, new ImageData(4, 2));
      gl.generateMipmap(gl.TEXTURE_2D);
      gl.generateMipmap(gl.TEXTURE_2D);
      await note("image");
      gl.deleteTexture(image);
      gl.deleteTexture(image);
      gl.deleteTexture(null);
      await note("deleted");
      texture(gl.TEXTURE_CUBE_MAP);
      gl.texStorage2D(gl.TEXTURE_CUBE_MAP, 2, gl.RGBA16F, 4, 4);
      await note("cube");
      texture(gl.TEXTURE_2D_ARRAY);
      gl.texImage3D(gl.TEXTURE_2D_ARRAY, 0, gl.R8, 4, 4, 3, 0, gl.RED, gl.UNSIGNED_BYTE, null);
      await note("array");
      texture(gl.TEXTURE_2D);
      const format = gl.getExtension("WEBGL_compressed_texture_s3tc")!.COMPRESSED_RGB_S3TC_DXT1_EXT;
      gl.compressedTexImage2D(gl.TEXTURE_2D, 0, format, 8, 8, 0, new Uint8Array(32));
      await note("compressed");
      gl.bindRenderbuffer(gl.RENDERBUFFER, gl.createRenderbuffer());
      gl.renderbufferStorageMultisample(gl.RENDERBUFFER, 4, gl.DEPTH24_STENCIL8, 10, 10);
      await note("renderbuffer");
      const error = gl.getError();
      gl.getExtension("WEBGL_lose_context")!.loseContext();
      await new Promise((resolve) => canvas.addEventListener("webglcontextlost", resolve));
      await note("lost");
      return { ...changes, error, left: before };
    });
    expect(held).toMatchObject({
      buffer: 1000,
      image: 4 * (8 + 2 + 1),
      deleted: -44,
      cube: 6 * 8 * (16 + 4),
      array: 48,
      compressed: 32,
      renderbuffer: 1600,
      error: 0,
      left: 0,
    });
  });
});

test.describe("with the cache off", () => {
  test.use({ cachePolicy: "off" });

  test("a .gltf that pluginExtension names is loaded and timed", async ({ page, latency }) => {
    await openGame(page, server);
    const name = await page.evaluate(() =>
      attach().ready.then(() => use("named", { pluginExtension: ".gltf" })),
    );
    expect(name).toBe("named");
    expect(await latency.read()).toMatchObject({ policy: "off", requests: 1, failures: 0 });
  });
});
