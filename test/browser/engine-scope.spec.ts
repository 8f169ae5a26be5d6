import { asFiles, COPYABLE } from "./harness/extension-models.js";
import { expect, test } from "./harness/index.js";
import { heapDataBytes, leakModels } from "./harness/leaks.js";
import { distinctModels } from "./harness/models.js";
import { asked, MANIFEST, packRelease, richModel } from "./harness/release.js";

declare global {
  var door: (options?: object) => void;
}

function defineDoor() {
  /** Disposes of the scene, and attaches a cache to a new one. */
  window.door = (options) => {
    scene.dispose();
    attach({ scope: "engine", ...options }, (scene = createScene()));
  };
}

test("a model of the last scene is a GPU hit in the next, and looks as stock's", async ({
  page,
  server,
  open,
}) => {
  const files = asFiles(COPYABLE);
  server.put(files);
  await open();
  await page.evaluate(defineDoor);
  const result = await page.evaluate(async (urls) => {
    attach({ scope: "engine", gpuBudget: "5MB" });
    await Promise.all(urls.map((url) => load(url)));
    await draw();
    const unlike = [];
    const stock = createWorld();
    for (const url of urls) {
      door({ gpuBudget: "1MB" });
      const other = createScene(stock.engine);
      await Promise.all([load(url), B.ImportMeshAsync(url, other)]);
      if ((await pixels()) !== (await pixels(other))) unlike.push(url);
      other.dispose();
    }
    return { unlike, sources: sources(), budget: cache.stats().gpu.budget, warnings };
  }, Object.keys(files));
  const { length } = Object.keys(files);
  expect(result).toEqual({ unlike: [], sources: [length, 0, length], budget: 5e6, warnings: [] });
});

test("attachAll gives present and future scenes one cache's tiers, and refuses bad input at once", async ({
  page,
  server,
  open,
}) => {
  server.put(distinctModels(1));
  await open();
  const result = await page.evaluate(async () => {
    const { QuestCache } = Q;
    const refusal = (...args: unknown[]) => {
      try {
        QuestCache.attachAll(...args);
      } catch (error: any) {
        return error.message.split(" ")[0];
      }
    };
    const refused = [refusal(scene), refusal(engine, { scope: "scene" })];
    const own = attach({}, createScene());
    QuestCache.attachAll(engine, { policy: "lru", gpuBudget: "5MB" });
    refused.push(refusal(engine, { database: "other" }), refusal(engine, { gpuBudget: -1 }));
    await B.ImportMeshAsync("0.glb", scene);
    scene.dispose();
    const made = await B.LoadSceneAsync("0.glb", engine);
    const { gpu, gpuHits, networkLoads } = QuestCache.of(made).stats();
    return {
      refused,
      isOwnKept: QuestCache.of(own.scene) === own,
      meshes: made.meshes.length,
      budget: gpu.budget,
      counts: [gpuHits, networkLoads],
    };
  });
  expect(result).toEqual({
    refused: ["engine", "scope", "database", "gpuBudget"],
    isOwnKept: true,
    meshes: 2,
    budget: 5e6,
    counts: [1, 1],
  });
});

test("announced travel builds the next zone's models while no scene exists", async ({
  page,
  server,
  open,
}) => {
  server.put(distinctModels(3));
  await open();
  const result = await page.evaluate(async () => {
    await attach({ scope: "engine", policy: "learned" }).ready;
    const sites = [{ zone: "cave", position: [0, 0, 0] }];
    cache.describe([0, 1, 2].map((index) => ({ id: `${index}.glb`, sites })));
    cache.setContext({ zone: "town", position: [0, 0, 0] });
    cache.setContext({ travel: { zone: "cave", position: [0, 0, 0], inMs: 500 } });
    scene.dispose();
    await until(() => cache.inspect().gpu.assets().length === 3);
    attach({ scope: "engine" }, (scene = createScene()));
    await Promise.all([0, 1, 2].map((index) => load(`${index}.glb`)));
    return [sources(), warnings];
  });
  expect(result).toEqual([[3, 0, 0], []]);
});

test("live scenes share one budget, and one's end fails only its own loads", async ({
  page,
  server,
  open,
}) => {
  const files = leakModels();
  server.put(files);
  for (const name of ["0.glb", "pointer.glb"]) {
    server.faults.set(`/${name}`, (response) => setTimeout(() => response.end(files[name]), 100));
  }
  await open();
  const result = await page.evaluate(async () => {
    const [first, second] = [createScene(), createScene()];
    const caches = [first, second].map((own) => attach({ scope: "engine", gpuBudget: 1e5 }, own));
    caches[0].pin("1.glb");
    await caches[0].spawn("1.glb");
    const loads = caches.flatMap((own) =>
      ["0.glb", "pointer.glb"].map((url) => failure(own.spawn(url))),
    );
    // The first scene ends in the middle of a parse that the second one waits behind.
    first.onNewMeshAddedObservable.add(({ name }: any) => name === "pointer" && first.dispose());
    const codes = (await Promise.all(loads)).map((result) => result.code ?? result);
    for (let index = 2; index < 12; index++) (await caches[1].spawn(`${index}.glb`)).release();
    const { gpu, assets } = caches[1].inspect();
    const pinned = assets
      .filter((asset) => gpu.isPinned(asset))
      .map(({ id }) => id.split("/").pop());
    const later = (await failure(caches[0].spawn("1.glb"))).code;
    return { codes: codes.slice(2), pinned: pinned.sort(), isWithin: gpu.bytes <= 1e5, later };
  });
  expect(result).toEqual({
    codes: ["no failure", "no failure"],
    pinned: ["0.glb", "pointer.glb"],
    isWithin: true,
    later: "disposed",
  });

  server.faults.set("/20.glb", () => {});
  const code = await page.evaluate(async () => {
    const loading = failure(cache.spawn("20.glb"));
    await sleep(100);
    cache.scene.dispose();
    await cache.settled();
    return (await loading).code;
  });
  expect(code).toBe("disposed");
});

test("50 changes of scene leave GL objects, workers and the heap flat, and the engine's end frees all @long", async ({
  page,
  server,
  open,
}) => {
  const { skinned, morphing } = COPYABLE;
  const elf = await richModel("elf", 1);
  const wall = distinctModels(1);
  const release = await packRelease({ ...asFiles({ skinned, morphing }), ...wall, "elf.glb": elf });
  server.put(release.files);
  await open();
  await page.evaluate(defineDoor);
  // Babylon leaks its lookup texture if a scene ends while the shader that expands it is imported.
  await page.evaluate(() => prime());
  const play = (doors: number) =>
    page.evaluate(
      async ({ doors, manifest }) => {
        const scenes = [];
        for (let count = 0; count < doors; count++) {
          scenes.push(new WeakRef(scene));
          door({ manifest, policy: "learned" });
          cache.follow(scene.activeCamera);
          cache.onProgress(() => scene.meshes);
          await Promise.all([
            load("assets/skinned.glb"),
            cache.spawn("assets/elf.glb"),
            cache.instantiate("assets/morphing.glb"),
            B.LoadAssetContainerAsync("assets/0.glb", scene),
            cache.complete("assets/elf.glb"),
          ]);
          // Babylon leaks the lookup texture of a scene that ends while that is being expanded.
          const lookup = scene.environmentBRDFTexture;
          await until(() => lookup.isReady() && !lookup.isRGBD);
          // Only some scenes live long enough to be drawn, which is what takes the time here.
          if (count % 10 === 9) await draw();
        }
        await sleep(300);
        await rest();
        return Object.assign(window, { scenes }).gl();
      },
      { doors, manifest: MANIFEST },
    );
  await play(1);
  // The policy would otherwise start, with its worker, at some point in between.
  await page.evaluate(() => cache.ready);
  const before = {
    gl: await play(10),
    workers: page.workers().length,
    heap: await heapDataBytes(page),
  };
  server.take();
  expect(await play(50)).toEqual(before.gl);
  expect((await heapDataBytes(page)) - before.heap).toBeLessThan(1e6);
  expect(await page.evaluate("scenes.filter((one) => one.deref()).length")).toBeLessThanOrEqual(2);
  expect(page.workers()).toHaveLength(before.workers);
  expect(asked(server)).toEqual([]);
  expect(await page.evaluate(() => [sources()[2], warnings])).toEqual([4, []]);

  const left = await page.evaluate(async () => {
    engine.dispose();
    await sleep(100);
    return { ...gl(), charged: cache.stats().gpu.bytes };
  });
  expect(left).toMatchObject({ textures: 0, buffers: 0, programs: 0, charged: 0 });
  await expect.poll(() => page.workers().length).toBe(0);
});
