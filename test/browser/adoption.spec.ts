import { expect, test } from "./harness/index.js";
import { distinctModels, Model } from "./harness/models.js";

test.use({ modules: { trace: "src/trace/index.ts" } });

test.beforeEach(async ({ server, open }) => {
  server.put({ ...distinctModels(3), "hero.glb": new Model("hero").rig().morph().glb() });
  await open();
});

test("instantiate gives what a container gives, and its entries release everything", async ({
  page,
}) => {
  for (const [url, cloneMaterials, doNotInstantiate] of [
    ["hero.glb", false, true],
    ["hero.glb", true, true],
    ["0.glb", false, false],
  ] as const) {
    const [stock, cached] = await page.evaluate(
      ([url, ...flags]) =>
        versusStock({}, async ({ scene, cache, gl, pixels }: any) => {
          const args = [(name: string) => `my ${name}`, flags[0], { doNotInstantiate: flags[1] }];
          const container = cache
            ? undefined
            : await B.LoadAssetContainerAsync(url, scene, {
                pluginOptions: { gltf: { animationStartMode: 0 } },
              });
          const make = async () =>
            container?.instantiateModelsToScene(...args) ?? cache.instantiate(url, ...args);
          const both = [await make(), await make()];
          const [a, b] = both.map(({ rootNodes }) => rootNodes[0].getChildMeshes()[0]);
          const { rootNodes, skeletons, animationGroups } = both[0];
          const seen = [
            a.name,
            a.getClassName(),
            a.material === b.material,
            rootNodes.length,
            skeletons.length,
            animationGroups.length,
            await pixels(),
          ];
          for (const entries of both) entries.dispose();
          await sleep();
          const { gpu, requests } = cache?.stats() ?? { gpu: { pinnedBytes: 0 }, requests: 2 };
          container?.dispose();
          await cache?.clear();
          return [...seen, gpu.pinnedBytes, requests, cache ? gl().textures : 1];
        }),
      [url, cloneMaterials, doNotInstantiate] as const,
    );
    expect(cached).toEqual(stock);
  }
});

test("QuestCache.of finds the cache, and resetStats starts its counts again", async ({ page }) => {
  const outcome = await page.evaluate(async () => {
    const found = [Q.QuestCache.of(scene), attach() === Q.QuestCache.of(scene)];
    await use("0.glb");
    cache.resetStats();
    await use("0.glb");
    const counts = [...sources(), cache.stats().downloadedBytes];
    cache.dispose();
    return [...found, Q.QuestCache.of(scene), counts];
  });
  expect(outcome).toEqual([undefined, true, undefined, [1, 0, 0, 0]]);
});

test("pins that stay over the budget get one warning, which names the largest", async ({
  page,
}) => {
  await page.clock.install();
  await page.evaluate(async () => {
    attach({ gpuBudget: 30_000 });
    for (const url of ["0.glb", "1.glb"]) await B.LoadAssetContainerAsync(url, scene);
  });
  await page.clock.runFor(5000);
  expect(await page.evaluate(() => warnings)).toEqual([]);
  await page.clock.runFor(30_000);
  const message = expect.stringMatching(/gpuBudget.*0\.glb.*cache\.instantiate/);
  expect(await page.evaluate(() => warnings)).toEqual([{ code: "budget", message }]);
});

test("slips in describe and setContext get a warning each, and one call's sites add up", async ({
  page,
}) => {
  const [sites, messages] = await page.evaluate(() => {
    attach().describe([1, 2, 3].map((x) => ({ id: "inn.glb", sites: [{ position: [x, 0, 0] }] })));
    cache.describe([{ id: "wolf.glb", site: [], health: 5 }]);
    for (const _ of [1, 2]) cache.setContext({ quests: [{ id: "a", waypoint: [], title: "A" }] });
    return [cache.inspect().assets[0].sites.length, warnings.map(({ message }) => message)];
  });
  expect(sites).toBe(3);
  expect(messages).toEqual([
    expect.stringMatching(/"site".*"sites"/),
    expect.stringMatching(/"waypoint".*"waypoints"/),
  ]);
});

test("a recording has where the game put each copy, travel, and what real art needs", async ({
  page,
}) => {
  const events = await page.evaluate(async () => {
    attach().setContext({ position: [0, 0, 0], viewDistance: 50 });
    const recording = modules.trace.record(cache);
    (await load("0.glb")).meshes[0].position.set(30, 0, 5);
    (await load("0.glb?twin")).meshes[1].position.set(0, 0, 20);
    await load("1.glb");
    cache.setContext({ travel: { position: [900, 0, 0], inMs: 5000 } });
    await sleep(300);
    const text: string = await (await recording.export()).text();
    return text
      .trim()
      .split("\n")
      .map((line) => JSON.parse(line));
  });
  const of = (type: string) => events.filter((event) => event.type === type);
  expect(of("request").map(({ position }) => position?.map(Math.abs))).toEqual([
    [30, 0, 5],
    [0, 0, 20],
    undefined,
  ]);
  expect(of("context").at(-1).travel).toEqual({ position: [900, 0, 0], inMs: 5000 });
  const [first, twin, other] = of("asset");
  expect(first).toMatchObject({
    heapBytes: expect.any(Number),
    workMs: expect.any(Number),
    gpuParts: [{ bytes: 21_844 }],
  });
  expect([twin.gpuParts, other.gpuParts]).toEqual([first.gpuParts, undefined]);
});

test("a trained folder whose ids are not the game's gets one warning and no more prefetches", async ({
  page,
  server,
}) => {
  const assets = Array.from({ length: 60 }, (_, at) => ({
    id: `old/${at}.glb`,
    tally: [],
    sites: [[null, 110 + 5 * at, 0, 0, 0]],
  }));
  const atlas = {
    version: 1,
    paces: 9,
    viewDistance: 100,
    assets,
    kinds: [],
    doors: [],
    steps: [],
  };
  server.put({ "trained/atlas.json": JSON.stringify(atlas) });
  server.faults.set("/trained/policy.onnx", (response) =>
    response.writeHead(302, { location: "/models/policy.onnx" }).end(),
  );
  const messages = await page.evaluate(async () => {
    await attach({ policy: "learned", model: "trained/", inference: "builtin" }).ready;
    cache.setContext({ viewDistance: 100, quests: [{ id: "east", waypoints: [[500, 0, 0]] }] });
    for (let x = 0; x < 300; x += 2) await sleep(30, cache.setContext({ position: [x, 0, 0] }));
    return warnings.map(({ message }) => message);
  });
  expect(messages).toEqual([expect.stringContaining("old/")]);
  expect(server.take().filter((line) => line.startsWith("404")).length).toBeLessThanOrEqual(2);
});
