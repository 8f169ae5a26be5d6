import { expect, test } from "./harness/index.js";
import { distinctModels, Model } from "./harness/models.js";

const FILES = distinctModels(10);
const URLS = Object.keys(FILES);

test.beforeEach(({ server }) => server.put({ ...FILES, ...new Model("door").gltf("door") }));

test("a cache goes with its scene or engine, whatever it was doing @barrel", async ({
  page,
  server,
  open,
}) => {
  server.faults.set("/never.glb", () => {});
  server.faults.set("/busy.glb", (response) => response.writeHead(503).end());
  await open();
  const [before, after] = await page.evaluate(async () => {
    const { workers, connections } = faults.trackResources();
    const refs: WeakRef<object>[] = ((window as any).refs = []);
    async function play(scene: any, policy: any, end: () => void) {
      const cache = Q.QuestCache.attach(scene, { policy, onWarning() {} });
      refs.push(...[scene, cache, cache.inspect().gpu].map((object) => new WeakRef(object)));
      await cache.ready;
      cache.follow(scene.activeCamera);
      cache.pin("0.glb");
      for (let copy = 0; copy < 3; copy++) await cache.spawn("0.glb");
      await cache.instantiate("door.gltf");
      (await B.ImportMeshAsync("1.glb", scene)).meshes[0].dispose();
      await draw(scene);
      if (policy.wish) {
        // A failed prefetch waits for its next try.
        const failed = new Promise((onPrefetchError) => cache.observe({ onPrefetchError }));
        policy.wish(["busy.glb"]);
        await failed;
      }
      await cache.prefetch("2.glb");
      const waiting = [cache.spawn("never.glb"), cache.spawn("3.glb"), cache.prefetch("4.glb")];
      end();
      await Promise.allSettled(waiting);
    }
    await prime();
    const before = census();
    for (const policy of ["learned", faults.wishingPolicy()]) {
      const scene = createScene();
      await play(scene, policy, () => scene.dispose());
    }
    const { engine } = createEngine();
    engine.getRenderingCanvas().remove();
    await play(createScene(engine), "route", () => engine.dispose());
    await until(() => workers.size + connections.size === 0);
    await rest();
    return [before, census()];
  });
  expect(after).toEqual(before);
  const countLive = () =>
    page.requestGC().then(() => page.evaluate("refs.map((ref) => +!!ref.deref()).join('')"));
  await expect.poll(countLive).toBe("000000000");
});

test("a live scene loads what another has stored, with the server down", async ({
  page,
  server,
  open,
}) => {
  await open();
  await page.evaluate(async (urls) => {
    const other = createScene();
    await Promise.all([attach({}, other).ready, attach().ready]);
    await Promise.all(urls.map((url) => B.ImportMeshAsync(url, other)));
  }, URLS);
  server.down = true;
  const outcome = await page.evaluate(async (urls) => {
    await Promise.all(urls.map((url) => use(url)));
    return { sources: sources(), stored: cache.inspect().disk.assets().length, warnings };
  }, URLS);
  expect(outcome).toEqual({ sources: [0, 10, 0], stored: 10, warnings: [] });
});

test("a later scene of the visit checks nothing again, but what was invalidated", async ({
  page,
  server,
  open,
}) => {
  await open();
  const playScene = (invalidated?: string) =>
    page.evaluate(async (invalidated) => {
      scene.dispose();
      attach({}, (window.scene = createScene()));
      for (const url of ["0.glb", "1.glb", "door.gltf"]) await use(url);
      if (invalidated) void cache.invalidate(invalidated);
      return sources();
    }, invalidated);
  expect(await playScene()).toEqual([0, 0, 3]);
  server.take();
  expect(await playScene("1.glb")).toEqual([0, 3, 0]);
  expect(server.take()).toEqual([]);
  expect(await playScene()).toEqual([0, 2, 1]);
  expect(server.take()).toEqual(["200 /1.glb"]);
});

test("what one live scene clears, another neither serves from disk nor goes on counting", async ({
  page,
  server,
  open,
}) => {
  await open();
  await page.evaluate(async () => {
    const other = attach({}, createScene());
    attach({ gpuBudget: 0 });
    await use("0.glb");
    await use("1.glb");
    await cache.settled();
    await other.clear();
  });
  server.faults.set("/0.glb", (response) => response.writeHead(503).end());
  const outcome = await page.evaluate(async () => [
    (await failure(use("0.glb"))).code,
    cache.stats().disk.bytes,
  ]);
  expect(outcome).toEqual(["http", 0]);
});

for (const how of ["invalidate", "clear"] as const) {
  test(`${how} reaches every scene's GPU tier, and the bytes that fetch has stored`, async ({
    page,
    server,
    open,
  }) => {
    await open();
    await page.evaluate(async () => {
      const menu = attach({}, createScene());
      Object.assign(window, { menu, apart: attach({ database: "apart" }, createScene()) });
      attach();
      await use("0.glb");
      await cache.fetch("0.glb");
      (await (window as any).apart.spawn("0.glb")).release();
    });
    server.put({ "0.glb": new Model("new").glb() });
    const outcome = await page.evaluate(async (how) => {
      const { menu, apart } = window as any;
      await menu[how]("0.glb");
      const text = await (await cache.fetch("0.glb")).text();
      return [await use("0.glb"), text.includes('"new"'), apart.inspect().gpu.assets().length];
    }, how);
    expect(outcome).toEqual(["new", true, 1]);
  });
}

test("a scene that is disposed as a new template is handed out leaves nothing behind", async ({
  page,
  open,
}) => {
  await open();
  const [before, after] = await page.evaluate(async () => {
    await prime();
    const before = census();
    for (const [hook, method] of [
      ["onServe", "spawn"],
      ["onPrefetch", "prefetch"],
    ]) {
      const scene = createScene();
      // Babylon itself leaks this texture if the scene ends while it is being decoded.
      scene.environmentBRDFTexture = new B.Texture(null, scene);
      const cache = Q.QuestCache.attach(scene, { policy: "lru" });
      cache.observe({ [hook]: () => scene.dispose() });
      await Promise.allSettled([cache[method]("0.glb")]);
    }
    await rest();
    return [before, census()];
  });
  expect(after).toEqual(before);
});
