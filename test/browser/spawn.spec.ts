import { expect, test } from "./harness/index.js";
import { Model } from "./harness/models.js";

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
