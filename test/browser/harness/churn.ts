/**
 * In the page: random loads and disposals of every kind. Gives a census from before and after, and
 * five samples of how far the reported GPU bytes are from the uploads.
 */
export async function churn(urls: string[], loads: number, gpuBudget: number) {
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
  attach({ gpuBudget });
  const live: (() => void)[] = [];
  const errors = [];
  for (let step = 1; step <= loads / 4; step++) {
    live.push(...(await Promise.all([0, 1, 2, 3].map(() => pick(ways)(pick(urls))))));
    while (live.length > 6) live.splice(live.indexOf(pick(live)), 1)[0]();
    if (step % (loads / 20) > 0) continue;
    await rest();
    errors.push(Math.abs(cache.stats().gpu.bytes / (gl().bytes - idleBytes) - 1));
  }
  for (const dispose of live) dispose();
  await rest();
  const stats = cache.stats();
  cache.dispose();
  // What `root.dispose()` leaves is the game's to dispose, as it is without a cache.
  for (const list of [
    "animationGroups",
    "skeletons",
    "morphTargetManagers",
    "materials",
    "textures",
  ]) {
    for (const item of scene[list].slice())
      if (item !== scene.environmentBRDFTexture) item.dispose();
  }
  await rest();
  return { before, after: census(), errors, stats };
}
