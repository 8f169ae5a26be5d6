import sharp from "sharp";
import { wall, walls } from "./harness/detail-models.js";
import { apisOf, WITH_WEBGPU } from "./harness/engines.js";
import { paintPng } from "./harness/images.js";
import { expect, test } from "./harness/index.js";
import { MANIFEST, packRelease } from "./harness/release.js";

test.use(WITH_WEBGPU);

test("the ground gets the size that the view reaches, and neither turning nor tilting back swaps it", async ({
  page,
  server,
  open,
}) => {
  server.put(walls(1));
  await open();
  const seen = await page.evaluate(async () => {
    const { play, place, reach, frames } = modules.detail;
    await play();
    attach({ textureDetail: "adaptive", compressTextures: false });
    const { root, width } = await place("0.glb", 0);
    root.addRotation(-Math.PI / 2, 0, 0).position.y = -2;
    const camera = Object.assign(scene.activeCamera, { radius: 0.001 });
    camera.target.z = 0;
    const level = await reach(width, 256);
    let uploads = 0;
    const create = engine.createTexture.bind(engine);
    engine.createTexture = (...args: unknown[]) => (uploads++, create(...args));
    for (let turn = 0; turn < 6; turn++, camera.alpha++) await frames(6);
    const uploadsOnTurning = uploads;
    camera.beta = 0.1;
    const down = await reach(width, 512);
    camera.beta = Math.PI / 2;
    await sleep(2600);
    return { level, uploadsOnTurning, down, back: width() };
  });
  expect(seen).toEqual({ level: 256, uploadsOnTurning: 0, down: 512, back: 512 });
});

test("the ground is sharp for a camera that looks down and then ahead in each frame", async ({
  page,
  server,
  open,
}) => {
  server.put(walls(1));
  await open();
  const widths = await page.evaluate(async () => {
    const { play, place, reach } = modules.detail;
    await play();
    attach({ textureDetail: "adaptive" });
    const { root, width } = await place("0.glb", 0);
    root.addRotation(-Math.PI / 2, 0, 0).position.y = -2;
    const camera = Object.assign(scene.activeCamera, { radius: 0.001 });
    camera.target.z = 0;
    const ahead = await reach(width, 256);
    const render = scene.render.bind(scene);
    scene.render = () => {
      for (camera.beta of [0.1, Math.PI / 2]) render();
    };
    return [ahead, await reach(width, 512)];
  });
  expect(widths).toEqual([256, 512]);
});

test("a palette of gradients is small from close by, until a mesh shows an edge of it or moves it @long", async ({
  page,
  server,
  open,
}) => {
  const ways = ["inside", "edge", "offset", "normals"];
  for (const [blue, way] of ways.entries()) {
    const palette = paintPng(512, 512, (x, y) => [x < 256 ? 20 : 200, y >> 1, 90 + blue, 255]);
    server.put({ [`${way}.glb`]: wall(await sharp(palette).png().toBuffer()).glb() });
  }
  await open();
  const seen = await page.evaluate(async (ways) => {
    const { play, place, reach, picture, psnr } = modules.detail;
    await play();
    const show = async (way: string) => {
      const one = await place(`${way}.glb`, 1);
      const uvs = one.mesh.getVerticesData("uv").map((value: number) => 0.05 + 0.2 * value);
      one.mesh.makeGeometryUnique().setVerticesData("uv", uvs);
      return one;
    };
    const stock = await show("inside");
    const expected = await picture();
    discard(stock.copy);
    attach({ textureDetail: "adaptive" });
    const all: any[] = [];
    for (const way of ways) all.push(await show(way));
    const widths = () => all.map(({ width }) => width());
    const atFirst = await reach(widths, [128, 128, 128, 128]);
    const [, edge, offset, normals] = all;
    edge.mesh.setVerticesData(
      "uv",
      edge.mesh.getVerticesData("uv").map((at: number) => at + 0.3),
    );
    offset.texture.uOffset = 0.3;
    normals.mesh.material.bumpTexture = normals.texture;
    const later = await reach(widths, [128, 512, 512, 512]);
    for (const { root } of all.slice(1)) root.setEnabled(false);
    return { atFirst, later, likeness: Math.min(40, psnr(await picture(), expected)), warnings };
  }, ways);
  expect(seen).toEqual({
    atFirst: [128, 128, 128, 128],
    later: [128, 512, 512, 512],
    likeness: 40,
    warnings: [],
  });
});

test("a return visit starts a progressive palette at the size that it ended with, and keeps that @long", async ({
  page,
  server,
  open,
}) => {
  // The packer leaves it whole, because a first level would mix its two swatches.
  const palette = paintPng(1024, 1024, (x) => [x < 516 ? 20 : 200, 60, 90, 255]);
  const model = wall(await sharp(palette).png().toBuffer()).edit((json, model) => {
    const uvs = [0.1, 0.1, 0.4, 0.1, 0.4, 0.4, 0.1, 0.4];
    json.meshes[0].primitives[0].attributes.TEXCOORD_0 = model.accessor("VEC2", uvs);
  });
  server.put((await packRelease({ "0.glb": model.glb() }, { progressive: true })).files);
  const visit = async () => {
    await open();
    return page.evaluate(async (manifest) => {
      const { play, place, reach, frames, onFrame } = modules.detail;
      await play();
      attach({ manifest });
      const { width } = await place("assets/0.glb", 1);
      const widths = new Set([width()]);
      onFrame.add(() => widths.add(width()));
      await reach(width, 128);
      await frames(50);
      await cache.settled();
      return [...widths];
    }, MANIFEST);
  };
  expect([await visit(), await visit()]).toEqual([[1024, 128], [128]]);
});

test("a palette is not searched for smooth areas while requests keep coming @long", async ({
  page,
  server,
  open,
}) => {
  const palette = paintPng(512, 512, (_, y) => [20, y >> 2, 90, 255]);
  server.put({ ...walls(1), "palette.glb": wall(await sharp(palette).png().toBuffer()).glb() });
  await open();
  const widths = await page.evaluate(async () => {
    const { play, place, reach } = modules.detail;
    await play();
    attach({ textureDetail: "adaptive" });
    const { mesh, width } = await place("palette.glb", 0.3);
    const uvs = mesh.getVerticesData("uv").map((value: number) => 0.05 + 0.2 * value);
    mesh.setVerticesData("uv", uvs);
    for (let second = 0; second < 11; second++) {
      discard(await load("0.glb"));
      await sleep(1000);
    }
    return [width(), await reach(width, 128)];
  });
  expect(widths).toEqual([512, 128]);
});

test("the copies of a model share one measurement, until one of them is edited", async ({
  page,
  server,
  open,
}) => {
  server.put(walls(1));
  await open();
  const seen = await page.evaluate(async () => {
    const { play, place, reach } = modules.detail;
    await play();
    attach({ textureDetail: "adaptive" });
    const { width } = await place("0.glb", 50);
    const far = await reach(width, 128);
    const { mesh } = await place("0.glb", 3);
    const positions = mesh.getVertexBuffer("position");
    const getData = positions.getData.bind(positions);
    let reads = 0;
    positions.getData = () => (reads++, getData());
    const near = await reach(width, 256);
    const readsOfCopy = reads;
    mesh.setVerticesData(
      "uv",
      mesh.getVerticesData("uv").map((value: number) => value / 2),
    );
    return { far, near, readsOfCopy, stretched: await reach(width, 512) };
  });
  expect(seen).toEqual({ far: 128, near: 256, readsOfCopy: 0, stretched: 512 });
});

test("each engine of a page sizes an image by its own camera, and outlasts the other", async ({
  page,
  server,
  open,
}) => {
  server.put(walls(1));
  await open();
  const seen = await page.evaluate(async () => {
    const { play, aim, place, reach } = modules.detail;
    await play();
    attach({ textureDetail: "adaptive" });
    const other = createWorld({ textureDetail: "adaptive" });
    aim(other.scene);
    other.engine.runRenderLoop(() => other.scene.render());
    const all = [await place("0.glb", 50), await place("0.glb", 1, other.scene)];
    const widths = () => all.map(({ width }) => width());
    const before = await reach(widths, [128, 512]);
    [all[0].root.position.z, all[1].root.position.z] = [3, 50];
    const after = await reach(widths, [256, 128]);
    const pixels = (await all[1].texture.readPixels()).length / 4;
    other.engine.dispose();
    all[0].root.position.z = 1;
    return { before, after, pixels, alone: await reach(all[0].width, 512), warnings };
  });
  expect(seen).toEqual({
    before: [128, 512],
    after: [256, 128],
    pixels: 512 * 512,
    alone: 512,
    warnings: [],
  });
});

test("levels and blocks outlast a lost WebGPU device, and go on changing @long", async ({
  page,
  server,
  open,
}) => {
  server.put(walls(2));
  await open();
  test.skip(!(await apisOf(page)).includes("WebGPU"), "this Chromium has no software WebGPU");
  const seen = await page.evaluate(async () => {
    const { play, stop, place, reach, contrast, loseDevice } = modules.detail;
    await modules.webgpu.start({ enableAllFeatures: true });
    await play();
    attach({ textureDetail: "adaptive" });
    const all = [await place("0.glb", 1), await place("1.glb", 50)];
    const widths = () => all.map(({ width }) => width());
    await reach(widths, [512, 128]);
    const isCompressed = await reach(() => cache.stats().gpu.bytes < 500_000, true);
    stop();
    await loseDevice();
    await play();
    const sharp = [(await contrast()) > 20];
    const kept = widths();
    [all[0].root.position.z, all[1].root.position.z] = [50, 1];
    const swapped = await reach(widths, [128, 512]);
    sharp.push((await contrast()) > 20);
    return { isCompressed, kept, swapped, sharp, warnings };
  });
  expect(seen).toEqual({
    isCompressed: true,
    kept: [512, 128],
    swapped: [128, 512],
    sharp: [true, true],
    warnings: [],
  });
});
