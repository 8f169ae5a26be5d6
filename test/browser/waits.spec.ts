import { expect, test } from "./harness/index.js";
import { Model } from "./harness/models.js";

test("a burst of hits is spread over tasks, and one that is aborted meanwhile leaves nothing", async ({
  page,
  server,
  open,
}) => {
  server.put({ "hero.glb": new Model("hero").rig().glb() });
  await open();
  const outcome = await page.evaluate(async () => {
    attach();
    await use("hero.glb");
    // Each copy now takes 20 ms on any machine.
    const addSkeleton = scene.addSkeleton.bind(scene);
    let [copies, copiesInTask, mostInTask] = [0, 0, 0];
    const controller = new AbortController();
    const atEndOfTask = async () => {
      for (let turn = 0; turn < 1000; turn++) await Promise.resolve();
      copiesInTask = 0;
    };
    scene.addSkeleton = (skeleton: any) => {
      addSkeleton(skeleton);
      if (!scene.skeletons.includes(skeleton)) return;
      for (const until = performance.now() + 20; performance.now() < until;);
      mostInTask = Math.max(mostInTask, ++copiesInTask);
      void atEndOfTask();
      if (++copies === 3) controller.abort();
    };
    const spawns = Array.from({ length: 11 }, () => cache.spawn("hero.glb"));
    const aborted = await failure(cache.spawn("hero.glb", { signal: controller.signal }));
    for (const copy of await Promise.all(spawns)) copy.release();
    await rest();
    const left = [scene.meshes.length, cache.stats().gpu.pinnedBytes];
    return { copies, isSpread: mostInTask <= 4, aborted: aborted.code, left };
  });
  expect(outcome).toEqual({ copies: 11, isSpread: true, aborted: "aborted", left: [0, 0] });
});

test("a load that fails does not fill the loading bar", async ({ page, server, open }) => {
  server.put({ "hero.glb": new Model("hero").glb() });
  await open();
  const [afterFailure, afterSuccess] = await page.evaluate(async () => {
    attach().describe([{ id: "missing.glb", fileBytes: 1e6 }]);
    let last: any;
    cache.onProgress((progress: object) => (last = progress));
    await failure(load("missing.glb"));
    const afterFailure = last;
    await load("hero.glb");
    return [afterFailure, last];
  });
  expect(afterFailure).toEqual({ loadedBytes: 0, totalBytes: 0, pending: 0 });
  expect(afterSuccess.loadedBytes).toBe(afterSuccess.totalBytes);
  expect(afterSuccess.totalBytes).toBeLessThan(1e6);
});

test("a request does not wait out a prefetch that hangs", async ({ page, server, open }) => {
  const model = new Model("hero").glb();
  let answers = 0;
  server.faults.set("/hero.glb", (response) => answers++ > 0 && response.end(model));
  await open();
  const outcome = await page.evaluate(async () => {
    const policy = {
      name: "wishing",
      evictor: (tier: any) => new Q.RankedEvictor(tier, { rank: () => 0 }),
      start: (host: any) => void host.prefetch([{ asset: host.asset("hero.glb"), tier: "gpu" }]),
    };
    await attach({ policy, timeoutMs: 600_000 }).ready;
    await sleep(5000);
    return [await use("hero.glb"), warnings];
  });
  expect([outcome, answers]).toEqual([["hero", []], 2]);
});
