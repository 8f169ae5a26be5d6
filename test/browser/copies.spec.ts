import { expect, test } from "./harness/index.js";
import { Model } from "./harness/models.js";

const hero = () => new Model("hero").rig().morph().glb();

test("whatever is done to one copy, its siblings and later copies stay as they were @barrel", async ({
  page,
  server,
  open,
}) => {
  server.put({ "hero.glb": hero() });
  await open();
  const outcomes = await page.evaluate(async () => {
    attach();
    const still = { pluginOptions: { gltf: { animationStartMode: 0 } } };
    const abuses: Record<string, (mesh: any, copy: any) => unknown> = {
      recolour: ({ material }) => material.albedoColor.set(0, 0, 1),
      retexture: ({ material }) => (material.albedoTexture.uOffset = 0.25),
      annotate: ({ metadata }) => metadata.gltf.extras.tags.push("mine"),
      bake: (mesh) => mesh.bakeTransformIntoVertices(mesh.getWorldMatrix().scale(2)),
      flip: (mesh) => mesh.flipFaces(true),
      morph: ({ morphTargetManager }) => morphTargetManager.getTarget(0).getPositions().fill(7),
      animate: (_, { animationGroups }) => animationGroups[1].start().goToFrame(50),
      additive: (_, { animationGroups }) =>
        B.AnimationGroup.MakeAnimationAdditive(animationGroups[0]),
      disposeAll: (_, { meshes }) => meshes[0].dispose(false, true),
      disposeMaterial: ({ material }) => material.dispose(true, true),
      disposeGeometry: ({ geometry }) => geometry.dispose(),
      disposeSkeleton: ({ skeleton }) => skeleton.dispose(),
    };
    let sibling = await load("hero.glb", still);
    const look = async () => {
      const { meshes, skeletons, animationGroups } = sibling;
      const picture = await pixels();
      const [geometries, materials] = [[meshes[1].geometry], [meshes[1].material]];
      const morphTargetManagers = [meshes[1].morphTargetManager];
      return (
        picture +
        JSON.stringify([
          meshes[1].metadata,
          snapshot({ skeletons, animationGroups, geometries, materials, morphTargetManagers }),
        ])
      );
    };
    const expected = await look();
    const outcomes: Record<string, boolean[]> = {};
    for (const [name, abuse] of Object.entries(abuses)) {
      const copy = await load("hero.glb", still);
      abuse(copy.meshes[1], copy);
      copy.meshes[0].dispose();
      outcomes[name] = [(await look()) === expected];
      sibling.meshes[0].dispose();
      outcomes[name].push(cache.stats().gpu.pinnedBytes === 0);
      sibling = await load("hero.glb", still);
      outcomes[name].push((await look()) === expected);
    }
    return { outcomes, sources: sources() };
  });
  for (const [name, outcome] of Object.entries(outcomes.outcomes)) {
    expect.soft(outcome, name).toEqual([true, true, true]);
  }
  expect(outcomes.sources).toEqual([24, 0, 1]);
});

test("a copy outlives its template, its container's siblings and the cache", async ({
  page,
  server,
  open,
}) => {
  server.put({ "hero.glb": hero() });
  await open();
  const outcome = await page.evaluate(async () => {
    attach();
    (await B.LoadAssetContainerAsync("hero.glb", scene)).dispose();
    const { meshes, animationGroups } = await load("hero.glb");
    animationGroups[0].stop();
    const before = await pixels();
    const clone = meshes[0].clone("clone");
    meshes[0].dispose(true);
    meshes[1].dispose();
    const pinnedByClone = cache.stats().gpu.pinnedBytes > 0;
    await cache.clear();
    cache.dispose();
    const same = before === (await pixels());
    clone.dispose();
    return [
      pinnedByClone,
      same,
      cache.stats().gpu.bytes,
      animationGroups[1].targetedAnimations.length,
    ];
  });
  expect(outcome).toEqual([true, true, 0, 1]);
});

test("a material kept from a disposed copy still draws, even once its template is gone", async ({
  page,
  server,
  open,
}) => {
  server.put({
    "red.glb": new Model("red").glb(),
    "blue.glb": new Model("blue", { colour: [0, 0, 255] }).glb(),
  });
  await open();
  const outcome = await page.evaluate(async () => {
    await prime();
    const { textures } = gl();
    attach({ gpuBudget: 0 });
    const red = await load("red.glb");
    const { material } = red.meshes[1];
    const expected = await pixels();
    red.meshes[0].dispose();
    await rest();
    const freed = gl().textures === textures;
    (await load("blue.glb")).meshes[1].material = material;
    return [freed, expected === (await pixels()), scene.materials.includes(material)];
  });
  expect(outcome).toEqual([true, true, true]);
});

test("models that share an image keep their own wrap modes", async ({ page, server, open }) => {
  const clamped = new Model("clamped").edit((json) => {
    json.samplers = [{ wrapS: 33071 }];
    json.textures[0].sampler = 0;
  });
  server.put({ "tiled.glb": new Model("tiled").glb(), "clamped.glb": clamped.glb() });
  await open();
  const outcome = await page.evaluate(async () => {
    attach();
    const textureOf = async (url: string) => (await load(url)).meshes[1].material.albedoTexture;
    const tiled = await textureOf("tiled.glb");
    await draw();
    const clamped = await textureOf("clamped.glb");
    return [
      tiled._texture._hardwareTexture === clamped._texture._hardwareTexture,
      tiled.wrapU,
      clamped.wrapU,
    ];
  });
  expect(outcome).toEqual([true, 1, 0]);
});
