import { expect, test } from "./harness/index.js";
import { Model } from "./harness/models.js";

test("release disposes of a copy, and the next one has none of its user's changes @barrel", async ({
  page,
  server,
  open,
}) => {
  server.put({ "hero.glb": new Model("hero").rig().glb() });
  await open();
  const outcome = await page.evaluate(async () => {
    attach();
    const sun = new B.DirectionalLight("sun", new B.Vector3(0, -1, 0), scene);
    const shadows = new B.ShadowGenerator(16, sun);
    const mirror = new B.MirrorTexture("mirror", 16, scene);
    const emit = (emitter: any) => (new B.ParticleSystem("sparks", 1, scene).emitter = emitter);
    const clip = () => new B.Animation("added", "alpha", 30, 0);
    const uses: Record<string, (copy: any) => unknown> = {
      moved: ({ root }) => {
        root.parent = new B.TransformNode("holder", scene);
        root.rotate(new B.Vector3(0, 1, 0), 1).scaling.setAll(3);
        root.metadata = { owner: 1 };
      },
      hidden: ({ meshes }) => meshes[1].setEnabled(false),
      animated: ({ animationGroups }) => animationGroups[1].start().goToFrame(40),
      shadowed: ({ meshes }) => shadows.addShadowCaster(meshes[1]),
      mirrored: ({ meshes }) => mirror.renderList.push(meshes[1]),
      emitting: ({ meshes }) => Array.from({ length: 20 }, () => emit(meshes[1])),
      recoloured: ({ meshes }) => meshes[1].material.albedoColor.set(0, 1, 0),
      faded: ({ meshes }) => (meshes[1].visibility = 0.5),
      equipped: ({ transformNodes }) =>
        (new B.TransformNode("sword", scene).parent = transformNodes[0]),
      attached: ({ skeletons, meshes }) =>
        new B.TransformNode("hat", scene).attachToBone(skeletons[0].bones[0], meshes[1]),
      reshaped: ({ meshes }) => meshes[1].flipFaces(),
      disposed: ({ root }) => root.dispose(),
      annotated: ({ meshes: [, mesh], skeletons: [skeleton], animationGroups: [group] }) => {
        const { material } = mesh;
        for (const owner of [mesh, skeleton.bones[0], material, material.albedoTexture, group]) {
          owner.animations = [...(owner.animations ?? []), clip()];
          owner.metadata = { owner: 1 };
          owner.name = "renamed";
        }
        for (const owner of [mesh, skeleton]) owner.createAnimationRange("added", 0, 1);
        mesh.onBeforeRenderObservable.add(() => {});
        group.speedRatio = 2;
      },
    };
    const partsOf = ({ meshes, transformNodes, skeletons, animationGroups }: any) => [
      ...meshes,
      ...transformNodes,
      ...skeletons,
      ...skeletons[0].bones,
      ...animationGroups,
      meshes[1].material,
      meshes[1].material.albedoTexture,
    ];
    const describe = async (copy: any) =>
      JSON.stringify([
        await pixels(),
        copy.meshes[1].onBeforeRenderObservable.hasObservers(),
        partsOf(copy).map((part) => [
          part.name,
          part.metadata,
          part.speedRatio,
          part.animations?.length ?? 0,
          part.getAnimationRanges?.(),
        ]),
      ]);
    let copy = await cache.spawn("hero.glb");
    const expected = await describe(copy);
    const [seen, wrong] = [new Set(partsOf(copy)), [] as string[]];
    for (const [name, use] of Object.entries(uses)) {
      use(copy);
      copy.release();
      copy.release();
      await sleep();
      const { meshes, materials, skeletons, animationGroups, animatables, particleSystems } = scene;
      const left = [meshes, materials, skeletons, animationGroups, animatables, particleSystems];
      if ([...left, shadows.getShadowMap().renderList].flat().length > 0)
        wrong.push(`${name}: left`);
      if (cache.stats().gpu.pinnedBytes > 0) wrong.push(`${name}: pinned`);
      copy = await cache.spawn("hero.glb");
      if (expected !== (await describe(copy))) wrong.push(`${name}: changed`);
      if (partsOf(copy).some((part) => seen.has(part))) wrong.push(`${name}: reused`);
      for (const part of partsOf(copy)) seen.add(part);
    }
    const mirrored = mirror.renderList.filter((mesh: any) => !mesh.isDisposed()).length;
    copy.release();
    scene.fogMode = 1;
    scene.fogDensity = 0.5;
    copy = await cache.spawn("hero.glb", { position: { x: 0, y: 0.5, z: 0 } });
    await draw();
    const fogged = copy.meshes[1].subMeshes[0].materialDefines.FOG;
    return { wrong, mirrored, fogged, height: copy.root.position.y, sources: sources() };
  });
  expect(outcome).toEqual({
    wrong: [],
    mirrored: 0,
    fogged: true,
    height: 0.5,
    sources: [14, 0, 1],
  });
});

test("each spawn takes the loader's settings of its own moment, and spawns end in their order", async ({
  page,
  server,
  open,
}) => {
  server.put({ "hero.glb": new Model("hero").rig().glb() });
  await open();
  const outcome = await page.evaluate(async () => {
    attach();
    let settings = {};
    B.SceneLoader.OnPluginActivatedObservable.add((loader: any) => Object.assign(loader, settings));
    const seen = [];
    for (settings of [
      {},
      { animationStartMode: 0 },
      { animationStartMode: 2 },
      { skipMaterials: true },
      {},
    ]) {
      const { animationGroups, meshes, release } = await cache.spawn("hero.glb");
      const playing = animationGroups.filter(({ isPlaying }: any) => isPlaying).length;
      seen.push([playing, meshes[1].material?.name ?? "none"]);
      release();
    }
    const order: number[] = [];
    const turns = Array.from({ length: 30 }, (_, turn) => turn);
    await Promise.all(turns.map((turn) => cache.spawn("hero.glb").then(() => order.push(turn))));
    return { seen, isInOrder: order.join() === turns.join() };
  });
  expect(outcome).toEqual({
    seen: [
      [1, "hero paint"],
      [0, "hero paint"],
      [2, "hero paint"],
      [1, "none"],
      [1, "hero paint"],
    ],
    isInOrder: true,
  });
});

test("a prefetched model leaves the scene alone and can be drawn at once, as can one seen before @barrel", async ({
  page,
  server,
  open,
}) => {
  server.put({
    "hero.glb": new Model("hero").rig().morph().glb(),
    "prop.glb": new Model("prop").glb(),
  });
  await open();
  const outcome = await page.evaluate(async () => {
    await prime();
    attach();
    const lists = () =>
      JSON.stringify({
        ...census(),
        gl: 0,
        images: 0,
        observers: 0,
        shaders: 0,
        uniformBuffers: 0,
      });
    const [before, programs] = [lists(), gl().programs];
    await Promise.all([cache.prefetch("hero.glb"), cache.prefetch("prop.glb")]);
    await until(() => gl().programs === programs + 2 && engine.areAllEffectsReady());
    const untouched = before === lists();
    const ready = [];
    for (let round = 0; round < 2; round++) {
      for (const { meshes } of [await load("hero.glb"), await cache.spawn("prop.glb")]) {
        ready.push(meshes[1].isReady(true));
        meshes[0].dispose(false, true);
      }
      await rest();
    }
    return { untouched, ready, sources: sources(), prefetches: cache.stats().prefetches };
  });
  expect(outcome).toEqual({
    untouched: true,
    ready: [true, true, true, true],
    sources: [4, 0, 0],
    prefetches: 2,
  });
});
