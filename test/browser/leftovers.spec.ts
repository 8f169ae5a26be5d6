import { expect, test } from "./harness/index.js";
import { Model } from "./harness/models.js";

/** Each is played without a cache and with one, and gives something to compare. */
const STEPS: Record<string, [play: (world: any) => Promise<unknown>, expected: unknown]> = {
  "a merged mesh's multi-material can be cloned": [
    async ({ scene, load, pixels }) => {
      const parts = [(await load("red.glb")).meshes[1], (await load("blue.glb")).meshes[1]];
      parts[1].position.x = 1;
      const merged = B.Mesh.MergeMeshes(parts, true, true, undefined, false, true);
      await sleep(20);
      const count = scene.materials.length;
      merged.material = merged.material.clone("clone", true);
      return [count, await pixels()];
    },
    [2, expect.any(String)],
  ],
  "a leftover material's clone draws, and its texture can be read": [
    async ({ scene, load, pixels, box }) => {
      const { meshes } = await load("red.glb");
      await pixels();
      meshes[0].dispose();
      await sleep(20);
      const material = scene.getMaterialByName("red paint");
      const read = await material.albedoTexture.readPixels();
      await sleep(20);
      box(material.clone("clone"));
      return [read.length, read[0], material.albedoTexture.getSize().width, await pixels()];
    },
    [16_384, 200, 64, expect.any(String)],
  ],
  "a retargeted morph clip outlives its donor": [
    async ({ load, pixels }) => {
      const still = { animationStartMode: 0 };
      const [donor, heir] = [await load("morph.glb", still), await load("morph.glb", still)];
      const [clip] = donor.animationGroups;
      clip.targetedAnimations[0].target = heir.meshes[1].morphTargetManager.getTarget(0);
      clip.start(true);
      donor.meshes[0].dispose();
      await sleep(20);
      return [clip.isPlaying, await pixels(), await pixels()];
    },
    [true, expect.any(String), expect.any(String)],
  ],
  "a leftover skeleton and morph targets move another mesh": [
    async ({ scene, load, pixels }) => {
      const still = { animationStartMode: 0 };
      const { meshes } = await load("hero.glb", still);
      const { skeleton, morphTargetManager, material } = meshes[1];
      await pixels();
      meshes[0].dispose();
      await sleep(20);
      const listed = [
        scene.skeletons,
        scene.morphTargetManagers,
        scene.animationGroups,
        scene.textures,
      ];
      const counts = listed.map((list) => list.length);
      morphTargetManager.getTarget(0).influence = 1;
      Object.assign((await load("hero.glb", still)).meshes[1], {
        skeleton,
        morphTargetManager,
        material,
      });
      return [counts, await pixels()];
    },
    [[1, 1, 3, 4], expect.any(String)],
  ],
  "a frozen leftover material draws again": [
    async ({ load, pixels, box }) => {
      const { meshes } = await load("red.glb");
      const { material } = meshes[1];
      material.freeze();
      await pixels();
      meshes[0].dispose();
      await sleep(20);
      box(material);
      return pixels();
    },
    expect.any(String),
  ],
};

test.beforeEach(({ server }) =>
  server.put({
    "red.glb": new Model("red", { imageSize: 64 }).glb(),
    "blue.glb": new Model("blue", { colour: [0, 0, 255], imageSize: 64 }).glb(),
    "morph.glb": new Model("morph").morph().glb(),
    "hero.glb": new Model("hero").rig().morph().glb(),
  }),
);

test("what a disposed copy leaves behind is what stock leaves, with room and under pressure", async ({
  page,
  open,
}) => {
  await open();
  for (const [name, [play, expected]] of Object.entries(STEPS)) {
    for (const gpuBudget of [1e9, 0]) {
      const [stock, cached]: any = await page.evaluate(
        `versusStock({ gpuBudget: ${gpuBudget} }, ${String(play)})`,
      );
      expect.soft(stock, name).toEqual(expected);
      expect
        .soft(
          JSON.stringify(cached) === JSON.stringify(stock),
          `${name}, budget ${gpuBudget}: ${JSON.stringify(cached).slice(0, 200)}`,
        )
        .toBe(true);
    }
  }
});

test("leftovers are charged, freed only under pressure, and never while they are drawn", async ({
  page,
  open,
}) => {
  await open();
  const outcome = await page.evaluate(async () => {
    await prime();
    const idle = gl().bytes;
    attach({ gpuBudget: 30_000 });
    const state = () => ({
      ...cache.stats().gpu,
      leftover: cache.inspect().leftoverBytes,
      uploaded: gl().bytes - idle,
    });
    const leave = async (url: string) => {
      const { meshes } = await load(url);
      meshes[0].dispose();
      await cache.invalidate(url);
      await rest();
      return scene.materials.at(-1);
    };
    const red = await leave("red.glb");
    const charged = state();
    await leave("blue.glb");
    const freed = state();
    const box = Object.assign(B.CreateBox("box", {}, scene), { material: red });
    await rest();
    const blue = await load("blue.glb");
    await rest();
    const drawn = { ...state(), isReady: red.albedoTexture.isReady() };
    box.dispose();
    await until(() => cache.stats().gpu.bytes <= 30_000);
    discard(blue);
    for (const material of scene.materials.slice()) material.dispose(false, true);
    return { charged, freed, drawn, disposed: state() };
  });
  const IMAGE = 21_844;
  expect(outcome.charged).toMatchObject({
    bytes: IMAGE,
    leftover: IMAGE,
    pinnedBytes: 0,
    uploaded: expect.closeTo(IMAGE, -1),
  });
  expect(outcome.freed).toMatchObject({
    bytes: IMAGE,
    leftover: IMAGE,
    uploaded: outcome.charged.uploaded,
  });
  expect(outcome.drawn.isReady).toBe(true);
  expect(outcome.drawn.bytes).toBeGreaterThan(2 * IMAGE);
  expect(outcome.drawn.pinnedBytes).toBe(outcome.drawn.bytes);
  expect(outcome.disposed.leftover).toBe(0);
});
