import { asFiles, COPYABLE, UNCOPYABLE } from "./harness/extension-models.js";
import { expect, test } from "./harness/index.js";
import { distinctModels, Model } from "./harness/models.js";

const hero = () => new Model("hero").rig().morph().glb();

test("whatever is done to one copy, its siblings and later copies stay as they were", async ({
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
      refilter: ({ material }) => material.albedoTexture.updateSamplingMode(1),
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
  expect(outcomes.sources).toEqual([26, 0, 1]);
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
    attach({ gpuBudget: 0 });
    const red = await load("red.glb");
    const { material } = red.meshes[1];
    const expected = await pixels();
    red.meshes[0].dispose();
    await rest();
    const shelved =
      !scene.materials.includes(material) &&
      engine.getLoadedTexturesCache().every(({ width }: any) => width !== 16);
    (await load("blue.glb")).meshes[1].material = material;
    return [shelved, expected === (await pixels()), scene.materials.includes(material)];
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
    return [tiled._texture === clamped._texture, tiled.wrapU, clamped.wrapU];
  });
  expect(outcome).toEqual([true, 1, 0]);
});

test("spawn reuses a released copy as good as new, and rebuilds one that was altered", async ({
  page,
  server,
  open,
}) => {
  server.put({ "hero.glb": new Model("hero").rig().glb() });
  await open();
  const outcomes = await page.evaluate(async () => {
    attach();
    const shadows = new B.ShadowGenerator(
      16,
      new B.DirectionalLight("sun", new B.Vector3(0, -1, 0), scene),
    );
    const uses: Record<string, (copy: any) => unknown> = {
      drawn: () => draw(),
      moved: ({ root }) => {
        root.parent = new B.TransformNode("holder", scene);
        root.rotate(new B.Vector3(0, 1, 0), 1).scaling.setAll(3);
        root.metadata = { owner: 1 };
        return draw();
      },
      hidden: ({ meshes }) => meshes[1].setEnabled(false),
      animated: ({ animationGroups }) => (animationGroups[1].start().goToFrame(40), draw()),
      shadowed: ({ meshes }) => (shadows.addShadowCaster(meshes[1]), draw()),
      recoloured: ({ meshes }) => meshes[1].material.albedoColor.set(0, 1, 0),
      faded: ({ meshes }) => (meshes[1].visibility = 0.5),
      equipped: ({ transformNodes }) =>
        (new B.TransformNode("sword", scene).parent = transformNodes[0]),
      attached: ({ skeletons, meshes }) =>
        new B.TransformNode("hat", scene).attachToBone(skeletons[0].bones[0], meshes[1]),
      observed: ({ root }) => root.onDisposeObservable.add(() => {}),
      reshaped: ({ meshes }) => meshes[1].flipFaces(),
      disposed: ({ root }) => root.dispose(),
    };
    let copy = await cache.spawn("hero.glb");
    const expected = await pixels();
    const outcomes: Record<string, string> = {};
    for (const [name, use] of Object.entries(uses)) {
      const { root } = copy;
      await use(copy);
      copy.release();
      await sleep();
      const gone =
        scene.meshes.length +
          scene.materials.length +
          scene.animationGroups.length +
          scene.animatables.length +
          cache.stats().gpu.pinnedBytes +
          shadows.getShadowMap().renderList.length ===
        0;
      copy = await cache.spawn("hero.glb");
      const fresh = expected === (await pixels()) && copy.root.metadata === null;
      outcomes[name] = !gone
        ? "left over"
        : !fresh
          ? "changed"
          : root === copy.root
            ? "reused"
            : "rebuilt";
    }
    copy.release();
    scene.fogMode = 1;
    scene.fogDensity = 0.5;
    copy = await cache.spawn("hero.glb", { position: { x: 0, y: 0.5, z: 0 } });
    await draw();
    return {
      ...outcomes,
      fogged: copy.meshes[1].subMeshes[0].materialDefines.FOG,
      height: copy.root.position.y,
    };
  });
  expect(outcomes).toEqual({
    drawn: "reused",
    moved: "reused",
    hidden: "reused",
    animated: "reused",
    shadowed: "reused",
    recoloured: "rebuilt",
    faded: "rebuilt",
    equipped: "rebuilt",
    attached: "rebuilt",
    observed: "rebuilt",
    reshaped: "rebuilt",
    disposed: "rebuilt",
    fogged: true,
    height: 0.5,
  });
});

test("a prefetched model leaves the scene alone and can be drawn at once, as can one seen before", async ({
  page,
  server,
  open,
}) => {
  server.put({ "hero.glb": hero(), "prop.glb": new Model("prop").glb() });
  await open();
  const outcome = await page.evaluate(async () => {
    await prime();
    attach();
    const lists = () =>
      JSON.stringify({ ...census(), gl: 0, images: 0, observers: 0, uniformBuffers: 0 });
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

test("2,000 random loads and disposals leave nothing behind, and GPU bytes are reported truly", async ({
  page,
  server,
  open,
}) => {
  test.slow();
  const { skinned, morphing, instances } = COPYABLE;
  const { instancing, viewpoint } = UNCOPYABLE;
  const files = {
    ...distinctModels(24),
    ...asFiles({ skinned, morphing, instances, instancing, viewpoint }),
  };
  server.put(files);
  await open();
  const { before, after, errors, stats } = await page.evaluate(async (urls) => {
    let seed = 7;
    const pick = <T>(items: T[]) => items[(seed = (seed * 48271) % 0x7fffffff) % items.length];
    const ways = [
      (url: string) =>
        load(url).then(
          ({ meshes }: any) =>
            () =>
              meshes[0].dispose(),
        ),
      (url: string) =>
        load(url).then(
          ({ meshes }: any) =>
            () =>
              meshes[0].dispose(false, true),
        ),
      (url: string) => cache.spawn(url).then(({ release }: any) => release),
      (url: string) =>
        cache.spawn(url).then(
          ({ root }: any) =>
            () =>
              root.dispose(),
        ),
      async (url: string) => {
        const container = await B.LoadAssetContainerAsync(url, scene);
        if (pick([true, false])) container.addAllToScene();
        return () => container.dispose();
      },
    ];
    await prime();
    const [before, idleBytes] = [census(), gl().bytes];
    attach({ gpuBudget: 450_000 });
    const live: (() => void)[] = [];
    const errors = [];
    for (let step = 1; step <= 500; step++) {
      live.push(...(await Promise.all([0, 1, 2, 3].map(() => pick(ways)(pick(urls))))));
      while (live.length > 6) live.splice(live.indexOf(pick(live)), 1)[0]();
      if (step % 100 > 0) continue;
      await rest();
      errors.push(Math.abs(cache.stats().gpu.bytes / (gl().bytes - idleBytes) - 1));
    }
    for (const dispose of live) dispose();
    const stats = cache.stats();
    cache.dispose();
    await rest();
    return { before, after: census(), errors, stats };
  }, Object.keys(files));
  expect(stats).toMatchObject({ requests: 2000, failures: 0, gpu: { pinnedBytes: 0 } });
  expect(stats.evictions).toBeGreaterThan(100);
  expect(after).toEqual(before);
  expect(Math.max(...errors)).toBeLessThan(0.1);
});

test("after the WebGL context is lost and restored, old copies and new ones draw", async ({
  page,
  server,
  open,
}) => {
  server.put({ "a.glb": new Model("a").glb(), "b.glb": new Model("b", { size: 0.5 }).glb() });
  await open();
  const same = await page.evaluate(async () => {
    attach();
    const alone = async (getting: Promise<any>) => {
      const { meshes } = await getting;
      const picture = await pixels();
      meshes[0].dispose();
      return picture;
    };
    const [a, b] = [await alone(load("a.glb")), await alone(load("b.glb"))];
    (await cache.spawn("b.glb")).release();
    const survivor = await load("a.glb");
    const next = (observable: any) => new Promise((resume) => observable.addOnce(resume));
    const context = engine._gl.getExtension("WEBGL_lose_context");
    context.loseContext();
    await next(engine.onContextLostObservable);
    await sleep();
    const duringLoss = B.LoadAssetContainerAsync("b.glb", scene);
    await sleep(100);
    context.restoreContext();
    await next(engine.onContextRestoredObservable);
    await until(() => (scene.render(), !scene.environmentBRDFTexture.isRGBD));
    const added = duringLoss.then((container: any) => (container.addAllToScene(), container));
    (await added).meshes[0].setEnabled(false);
    const same = [
      a === (await alone(survivor)),
      a === (await alone(load("a.glb"))),
      b === (await alone(cache.spawn("b.glb"))),
    ];
    (await added).meshes[0].setEnabled(true);
    return [...same, b === (await alone(added)), a !== b];
  });
  expect(same).toEqual([true, true, true, true, true]);
});
