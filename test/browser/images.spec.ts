import { modelWith, paintPng } from "./harness/images.js";
import { expect, test } from "./harness/index.js";
import { Model, png } from "./harness/models.js";

test.use({ modules: { loaders: `${import.meta.dirname}/harness/texture-loaders.ts` } });

test("a texture loader of the game's own gets its files, whatever their ending and content", async ({
  page,
  server,
  open,
}) => {
  const picture = png([200, 40, 40]);
  server.put({
    ...modelWith("raw", Buffer.of(0, 255, 0, 255)).gltf("raw", "raw.pixel"),
    ...modelWith("same", picture).gltf("same", "same.pixel"),
    ...modelWith("query", picture).gltf("query", "same.pixel?v=2"),
    ...modelWith("taken", png([1, 2, 3])).gltf("taken", "taken.webp"),
    ...modelWith("plain", picture).gltf("plain"),
  });
  await open();
  const [stock, cached] = await page.evaluate(() => {
    // It makes one pixel of a file's first four bytes.
    const loadData = (data: Uint8Array, texture: any, done: any) =>
      done(1, 1, false, false, () =>
        texture.getEngine()._uploadDataToTextureDirectly(texture, data.slice(0, 4)),
      );
    for (const ending of [".pixel", ".webp"]) {
      modules.loaders.registerTextureLoader(ending, () => ({ loadData }));
    }
    return versusStock({}, async ({ load, pixels }: any) => {
      const seen = [];
      for (const name of ["plain", "raw", "same", "query", "taken", "raw", "taken"]) {
        const copy = await load(`${name}.gltf`, { useSRGBBuffers: false });
        seen.push([copy.meshes[1].material.albedoTexture.getSize().width, await pixels()]);
        discard(copy);
      }
      return seen;
    });
  });
  expect(stock.map(([width]: number[]) => width)).toEqual([16, 1, 1, 1, 1, 1, 1]);
  expect(cached).toEqual(stock);
});

test("a change of the engine's size limit holds for the next copy", async ({
  page,
  server,
  open,
}) => {
  server.put({ "a.glb": new Model("a", { imageSize: 64 }).glb() });
  await open();
  const [stock, cached] = await page.evaluate(() =>
    versusStock({}, async ({ engine, load, pixels }: any) => {
      const seen = [];
      for (const limit of [4096, 16, 16, 32, 4096]) {
        engine.getCaps().maxTextureSize = limit;
        const copy = await load("a.glb");
        seen.push([copy.meshes[1].material.albedoTexture.getSize().width, await pixels()]);
        discard(copy);
      }
      return seen;
    }),
  );
  expect(stock.map(([width]: number[]) => width)).toEqual([64, 16, 16, 32, 64]);
  expect(cached).toEqual(stock);
});

test("turning sRGB buffers off holds for the next copy", async ({ page, server, open }) => {
  server.put({ "a.glb": new Model("a", { imageSize: 64 }).glb() });
  await open();
  const [stock, cached] = await page.evaluate(() =>
    versusStock({}, async ({ engine, load, pixels }: any) => {
      const seen = [];
      for (const isSupported of [true, false, false, true]) {
        engine.getCaps().supportSRGBBuffers = isSupported;
        const copy = await load("a.glb");
        const drawn = await pixels();
        seen.push([copy.meshes[1].material.albedoTexture.gammaSpace, drawn]);
        discard(copy);
      }
      return seen;
    }),
  );
  expect(stock.map(([isGamma]: boolean[]) => isGamma)).toEqual([false, true, true, false]);
  expect(cached).toEqual(stock);
});

test("cut-outs that Babylon redraws before the upload have stock's pixels", async ({
  page,
  server,
  open,
}) => {
  const leaves = (width: number, height: number) =>
    modelWith(
      "leaves",
      paintPng(width, height, (x, y) => ((x + y) % 7 < 3 ? [255, 255, 255, 0] : [0, 90, 0, 255])),
    )
      .edit((json) => (json.materials[0].alphaMode = "BLEND"))
      .glb();
  server.put({ "large.glb": leaves(64, 64), "tall.glb": leaves(8, 64), "odd.glb": leaves(24, 12) });
  await open();
  for (const [url, webGL] of [
    ["large.glb", 2],
    ["tall.glb", 2],
    ["odd.glb", 1],
  ] as const) {
    const [stock, cached] = await page.evaluate(
      async ([url, webGL]) => {
        const seen = [];
        for (const isCached of [false, true]) {
          const canvas = Object.assign(document.createElement("canvas"), { width: 64, height: 64 });
          const own = new engine.constructor(canvas, false, { disableWebGL2Support: webGL === 1 });
          own.getCaps().maxTextureSize = 32;
          const world = createScene(own);
          if (isCached) attach({}, world);
          await B.ImportMeshAsync(url, world);
          seen.push([own.webGLVersion, await pixels(world)]);
          own.dispose();
        }
        return seen;
      },
      [url, webGL] as const,
    );
    expect(stock[0]).toBe(webGL);
    expect.soft(cached[1] === stock[1], url).toBe(true);
  }
});

test("a texture whose restore fails is reported once, and tried until it draws", async ({
  page,
  server,
  open,
}) => {
  server.put({ "a.glb": new Model("a").glb() });
  await open();
  const [stock, cached] = await page.evaluate(() =>
    versusStock({ gpuBudget: 0 }, async ({ engine, cache, load, pixels, box }: any) => {
      const { meshes } = await load("a.glb");
      const { material } = meshes[1];
      await pixels();
      meshes[0].dispose();
      let failures = 0;
      if (cache) {
        await sleep();
        await until(() => cache.stats().gpu.bytes === 0);
        const create = engine.createTexture.bind(engine);
        engine.createTexture = (...args: unknown[]) => {
          if (failures === 4) return create(...args);
          failures++;
          throw new Error("out of memory");
        };
      }
      box(material);
      return { pixels: await pixels(), failures, warnings: [...warnings] };
    }),
  );
  const message = expect.stringMatching(/restore the texture .*a\.glb.*out of memory/);
  expect(cached).toEqual({ ...stock, failures: 4, warnings: [{ code: "parse", message }] });
});
