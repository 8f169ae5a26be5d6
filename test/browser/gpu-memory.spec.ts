import { asFiles, COPYABLE, UNCOPYABLE } from "./harness/extension-models.js";
import { expect, test } from "./harness/index.js";
import { distinctModels, Model } from "./harness/models.js";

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
