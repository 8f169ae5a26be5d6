import { DOUBLING_MODEL } from "../support/doubling-model.js";
import { expect, test } from "./harness/index.js";
import { distinctModels } from "./harness/models.js";

test.beforeEach(({ server }) => server.put(distinctModels(8)));

test("bad input gets an error that names the field and the fix, and changes nothing", async ({
  page,
  open,
}) => {
  const calls = {
    "attach({ gpuBudget: -1 }, createScene())": /^gpuBudget must be .*"256MB".* -1/,
    "attach({ diskBudget: '1 ton' }, createScene())": /^diskBudget must be .*"1 ton"/,
    "attach({ policy: 'mru' }, createScene())": /^policy must be "learned", "route", "lru".*"mru"/,
    "attach({ gpubudget: 1 }, createScene())": /^gpubudget is not an option.*gpuBudget/,
    "attach({ fairShare: true }, createScene())": /^fairShare must be .*questcache\/fair-share/,
    "attach({ model: 'trained/' }, createScene())": /^model must be left out/,
    "attach({}, engine)": /^scene must be a Babylon Scene/,
    "attach()": /^scene has a cache already/,
    "cache.setContext({ zone: 'peak', position: [0, NaN, 0] })": /^position must be three finite/,
    "cache.setContext({ quests: [{ step: 1 }] })": /^quests\[0\]\.id must be/,
    "cache.describe([{ id: '1.glb' }, { id: '2.glb', sites: [{}] }])":
      /^assets\[1\]\.sites\[0\]\.position/,
    "cache.describe([{ id: '1.glb' }, { id: 'blob:x' }])": /^assets\[1\]\.id must be the URL/,
    "cache.describe({ format: 'questcache-manifest', version: 2 })": /version must be 1/,
    "cache.describe('manifest.json')": /^assets must be an array, or the parsed JSON/,
    "cache.follow({ x: 0 })": /^node must be/,
    "cache.spawn('1.glb', { position: [1, 2] })": /^position must be/,
    "cache.spawn('1.glb', { priority: 'high' })": /^priority must be/,
    "cache.spawn('1.glb', { signal: new AbortController() })": /^signal must be an AbortSignal/,
    "cache.spawn()": /^url must be/,
    "cache.prefetch('1.glb', { tier: 'ram' })": /^tier must be/,
  };
  await open();
  await page.evaluate(async () => {
    attach().setContext({ zone: "vale", position: [1, 2, 3] });
    await use("0.glb");
    await cache.settled();
  });
  const state = () =>
    page.evaluate(() => [cache.stats(), cache.inspect().context, cache.inspect().assets]);
  const before = await state();
  for (const [call, message] of Object.entries(calls)) {
    expect.soft(await page.evaluate(`failure((async () => ${call})())`), call).toEqual({
      code: "invalid-argument",
      url: undefined,
      message: expect.stringMatching(message),
    });
  }
  expect(await state()).toEqual(before);
});

test("the policy follows a node, and keeps what it learns when the page is hidden", async ({
  page,
  open,
}) => {
  await open();
  const outcome = await page.evaluate(async () => {
    const heard: unknown[] = [];
    let host: any;
    const policy = {
      ...Q.lru(),
      start: (given: any) => void (host = given),
      onContext: ({ position }: any) => heard.push(position.join()),
      onRequest: ({ fileBytes }: any) => heard.push(fileBytes > 0 ? "known size" : "new"),
      save: () => host.memory.save("notes", heard.length),
    };
    await attach({ policy }).ready;
    const player = new B.TransformNode("player", scene);
    player.parent = new B.TransformNode("boat", scene);
    player.parent.position.x = 5;
    cache.follow(player);
    player.position.z = 7;
    await until(() => heard.length === 2);
    player.position.y = 1;
    await use("0.glb");
    cache.follow(null);
    Object.defineProperty(document, "visibilityState", { value: "hidden" });
    document.dispatchEvent(new Event("visibilitychange"));
    const saved = await host.memory.load("notes");
    await cache.settled();
    cache.dispose();
    await attach({ policy }).ready;
    await use("0.glb");
    const { gpu, disk } = cache.stats();
    return {
      heard,
      saved,
      budgets: [gpu.budget >= 128e6 && gpu.budget <= 512e6, disk.budget > 0 && disk.budget <= 1e9],
    };
  });
  expect(outcome).toEqual({
    heard: ["5,0,0", "5,0,7", "5,1,7", "new", "known size"],
    saved: 4,
    budgets: [true, true],
  });
});

test("a policy's prefetches wait while the tab is hidden or Save-Data is on, or stay off", async ({
  page,
  server,
  open,
}) => {
  await open();
  const allowed = await page.evaluate(async () => {
    let host: any;
    const policy = { ...Q.lru(), start: (given: any) => void (host = given) };
    const wish = async (url: string) => {
      const allowed = host.prefetch([{ asset: host.asset(url), tier: "gpu" }]);
      await cache.settled();
      return allowed;
    };
    const set = (target: any, field: string, value: unknown, event: string) => {
      Object.defineProperty(target, field, { value, configurable: true });
      target.dispatchEvent(new Event(event));
    };
    attach({ policy, prefetch: false });
    const allowed = [await wish("0.glb")];
    cache.dispose();
    attach({ policy });
    allowed.push(await wish("1.glb"));
    set(document, "visibilityState", "hidden", "visibilitychange");
    allowed.push(await wish("2.glb"));
    set((navigator as any).connection, "saveData", true, "change");
    set(document, "visibilityState", "visible", "visibilitychange");
    allowed.push(await wish("3.glb"), await wish("4.glb"));
    set((navigator as any).connection, "saveData", false, "change");
    await cache.settled();
    return allowed;
  });
  expect(allowed).toEqual([false, true, false, false, false]);
  expect(server.take()).toEqual(["200 /1.glb", "200 /4.glb"]);
});

test("changing only the quest changes what the ONNX policy evicts @smoke", async ({
  page,
  open,
}) => {
  await open();
  const outcomes = await page.evaluate(async () => {
    const outcomes = [];
    for (const heading of [-1, 1]) {
      await attach({
        policy: "learned",
        prefetch: false,
        gpuBudget: 50_000,
        database: `${heading}`,
      }).ready;
      cache.describe(
        [-1, 1].map((side, index) => ({
          id: `${index}.glb`,
          sites: [{ position: [side * 250, 0, 0] }],
        })),
      );
      cache.setContext({ position: [0, 0, 0], viewDistance: 100 });
      await use("0.glb");
      await use("1.glb");
      cache.setContext({
        quests: [{ id: "errand", step: "go", waypoints: [[heading * 250, 0, 0]] }],
      });
      // The walk favours neither site, and outlasts the forecast that `route` gives a new asset.
      for (let z = -15; z <= 15; z++) {
        cache.setContext({ position: [0, 0, z] });
        await sleep(100);
      }
      const evicted: string[] = [];
      cache.observe({ onEvict: ({ id }: any) => evicted.push(id.split("/").at(-1)) });
      const { meshes } = await load("2.glb");
      outcomes.push([cache.stats().policy.name, ...evicted]);
      meshes[0].dispose();
      cache.dispose();
    }
    return outcomes;
  });
  expect(outcomes).toEqual([
    ["learned", "1.glb"],
    ["learned", "0.glb"],
  ]);
});

test("no load waits for the runtime, and a broken or mismatched model leaves route deciding", async ({
  page,
  server,
  open,
}) => {
  server.put({ "broken.onnx": "not a model", "other.onnx": DOUBLING_MODEL });
  server.faults.set("/late.onnx", () => {});
  await open();
  expect(
    await page.evaluate(() => (attach({ policy: "learned", modelUrl: "late.onnx" }), use("0.glb"))),
  ).toBe("m0");
  for (const modelUrl of ["missing.onnx", "broken.onnx", "other.onnx"]) {
    const outcome = await page.evaluate(async (modelUrl) => {
      cache.dispose();
      await attach({ policy: "learned", modelUrl }).ready;
      return [await use("0.glb"), cache.stats().policy.name, warnings.splice(0)];
    }, modelUrl);
    expect(outcome).toEqual([
      "m0",
      "route",
      [{ code: "model", message: expect.stringContaining(modelUrl) }],
    ]);
  }
});
