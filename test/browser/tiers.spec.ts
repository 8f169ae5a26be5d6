import { readdirSync } from "node:fs";
import { hasSharedData, NO_SHARED_DATA, sharedPath } from "../support/shared-data.js";
import { expect, test } from "./harness/index.js";
import { distinctModels, Model } from "./harness/models.js";
import { readStore, storedBytes } from "./harness/store.js";

const real = (folder: string) =>
  readdirSync(sharedPath("assets/kaykit", folder))
    .filter((name) => /\.(glb|gltf)$/.test(name))
    .map((name) => `shared/kaykit/${folder}/${name}`);

for (const art of ["generated", "real"]) {
  test(`${art} models come from the GPU, then from disk with the server down, and dispose frees them`, async ({
    page,
    server,
    open,
  }) => {
    test.skip(art === "real" && !hasSharedData, NO_SHARED_DATA);
    server.put({ "a.glb": new Model("a").rig().glb(), ...new Model("b").gltf("b") });
    const urls =
      art === "real"
        ? ["shared/kaykit/characters/Knight.glb", real("gear")[0], real("dungeon")[0]]
        : ["a.glb", "b.gltf"];
    const count = urls.length;
    await open();
    const first = await page.evaluate(async (urls) => {
      await prime();
      const before = gl();
      attach();
      const names = await Promise.all(urls.map((url) => use(url)));
      await cache.settled();
      return { names, before, sources: sources() };
    }, urls);
    expect(first.sources).toEqual([0, 0, count]);
    server.take();

    const second = await page.evaluate(async (urls) => {
      let parses = 0;
      const { parse } = JSON;
      JSON.parse = (text) => ((parses += +text.includes('"asset"')), parse(text));
      const copies = await Promise.all(urls.map((url) => load(url)));
      await draw();
      copies.forEach(discard);
      (await cache.spawn(urls[0])).release();
      cache.dispose();
      await sleep();
      return { parses, sources: sources(), after: gl() };
    }, urls);
    expect(second).toMatchObject({ parses: 0, sources: [count + 1, 0, count] });
    expect(server.take()).toEqual([]);
    expect(second.after).toMatchObject({
      buffers: first.before.buffers,
      textures: first.before.textures,
    });

    server.down = true;
    await open();
    const third = await page.evaluate(async (urls) => {
      attach();
      return { names: await Promise.all(urls.map((url) => use(url))), sources: sources() };
    }, urls);
    expect(third).toEqual({ names: first.names, sources: [0, count, 0] });
  });

  test(`both tiers stay within budget over 200 ${art} models`, async ({ page, server, open }) => {
    test.skip(art === "real" && !hasSharedData, NO_SHARED_DATA);
    const files = distinctModels(200);
    server.put(files);
    const [urls, gpuBudget, diskBudget] =
      art === "real" ? [real("dungeon").slice(0, 200), 7e6, 2e6] : [Object.keys(files), 5e5, 5e4];
    await open();
    const { peak, stats } = await page.evaluate(
      async ({ urls, ...budgets }) => {
        attach(budgets);
        const peak = { gpu: 0, disk: 0 };
        for (let at = 0; at < urls.length; at += 10) {
          await Promise.all(urls.slice(at, at + 10).map((url) => use(url)));
          await cache.settled();
          for (const tier of ["gpu", "disk"] as const) {
            peak[tier] = Math.max(peak[tier], cache.stats()[tier].bytes);
          }
        }
        return { peak, stats: cache.stats() };
      },
      { urls, gpuBudget, diskBudget },
    );
    expect(stats).toMatchObject({ requests: 200, gpu: { pinnedBytes: 0 } });
    expect(peak.gpu).toBeLessThanOrEqual(gpuBudget);
    expect(peak.gpu).toBeGreaterThan(0.9 * gpuBudget);
    expect(peak.disk).toBeGreaterThan(0.9 * diskBudget);
    expect(peak.disk).toBeLessThanOrEqual(diskBudget);
    expect(await storedBytes(page)).toBe(stats.disk.bytes);
  });
}

test("all 203 dungeon models fit in 32 MB, with one GPU texture between them", async ({
  page,
  open,
}) => {
  test.skip(!hasSharedData, NO_SHARED_DATA);
  await open();
  const { held, bytes, uploaded, images } = await page.evaluate(async (urls) => {
    attach({ gpuBudget: "32MB", diskBudget: 0 });
    await Promise.all(urls.map((url) => use(url)));
    const { gpu } = cache.inspect();
    const images = engine.getLoadedTexturesCache().filter(({ width }: any) => width === 1024);
    return {
      held: gpu.assets().length,
      bytes: gpu.bytes,
      uploaded: gl().bytes,
      images: images.length,
    };
  }, real("dungeon"));
  expect({ held, images }).toEqual({ held: 203, images: 1 });
  expect(bytes).toBeLessThan(32e6);
  expect(Math.abs(bytes / uploaded - 1)).toBeLessThan(0.1);
});

test("an image is one texture whether embedded or external, and a shared file is fetched and stored once", async ({
  page,
  server,
  open,
}) => {
  const model = (name: string, size: number) => new Model(name, { imageSize: 256, size });
  const files = {
    ...model("a", 1).gltf("a", "both.png"),
    ...model("b", 2).gltf("b", "both.png"),
    "c.glb": model("c", 3).glb(),
  };
  server.put(files);
  await open();
  const { images, stats } = await page.evaluate(async () => {
    attach();
    const copies = await Promise.all(["a.gltf", "b.gltf", "c.glb"].map((url) => load(url)));
    await cache.settled();
    const images = new Set(
      copies.map(({ meshes }) => meshes[1].material.albedoTexture._texture._hardwareTexture),
    );
    return { images: images.size, stats: cache.stats() };
  });
  expect(images).toBe(1);
  expect(stats.gpu.bytes).toBe(349_524 + 3 * 140);
  expect(server.take()).toEqual(
    Object.keys(files)
      .map((name) => `200 /${name}`)
      .sort(),
  );
  const total = Object.values(files).reduce((sum, body) => sum + Buffer.byteLength(body), 0);
  expect([stats.disk.bytes, await storedBytes(page)]).toEqual([total, total]);
});

test("concurrent requests share one download and one parse", async ({ page, server, open }) => {
  server.put({ "a.glb": new Model("a").glb() });
  await open();
  const buffers = await page.evaluate(async () => {
    attach();
    const copies = await Promise.all([
      load("a.glb"),
      load("./a.glb"),
      cache.spawn("/a.glb"),
      B.LoadAssetContainerAsync("a.glb", scene),
    ]);
    return new Set(copies.map(({ meshes }) => meshes[1].geometry.getIndexBuffer())).size;
  });
  expect(buffers).toBe(1);
  expect(server.take()).toEqual(["200 /a.glb"]);
});

test("live copies and pins outlast a budget of nothing, and a demand load is never refused", async ({
  page,
  server,
  open,
}) => {
  server.put(distinctModels(2));
  await open();
  const steps = await page.evaluate(async () => {
    attach({ gpuBudget: 1, diskBudget: 1 });
    const held = () => cache.inspect().gpu.assets().length;
    const unpin = cache.pin("1.glb");
    await cache.prefetch("1.glb");
    const [one, two] = [await load("0.glb"), await cache.spawn("0.glb")];
    const { bytes, pinnedBytes } = cache.stats().gpu;
    const steps = [bytes === pinnedBytes, held()];
    for (const step of [() => one.meshes[0].dispose(), two.release, two.release, unpin, unpin]) {
      step();
      steps.push(held());
    }
    await cache.settled();
    return [...steps, cache.stats().gpu.bytes, cache.stats().disk.bytes, ...sources()];
  });
  expect(steps).toEqual([true, 2, 2, 1, 1, 0, 0, 0, 0, 1, 0, 1]);
});

test("disk hits note their use in one write, which holds up none of them", async ({
  page,
  server,
  open,
}) => {
  server.put(distinctModels(4));
  await open();
  const { writes, began, diskHits } = await page.evaluate(async () => {
    await attach({ gpuBudget: 0, policy: "lru" }).ready;
    const useAll = async () => {
      for (const index of [0, 1, 2, 3]) await use(`${index}.glb`);
      await cache.settled();
    };
    await useAll();
    await sleep(5);
    const began = Date.now();
    const modes: unknown[] = [];
    const { transaction } = IDBDatabase.prototype as any;
    IDBDatabase.prototype.transaction = function (...args: unknown[]) {
      modes.push(args[1]);
      return transaction.apply(this, args);
    };
    await useAll();
    const writes = modes.filter((mode) => mode === "readwrite").length;
    return { writes, began, diskHits: cache.stats().diskHits };
  });
  expect(diskHits).toBe(4);
  // A machine slow enough can reach the timer once on the way.
  expect(writes).toBeLessThanOrEqual(2);
  const records = Object.values(await readStore(page)).filter((entry) => entry.files);
  expect(records.map(({ usedAt }) => usedAt >= began)).toEqual([true, true, true, true]);
});
