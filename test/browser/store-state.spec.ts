import { expect, test } from "./harness/index.js";
import { distinctModels, Model } from "./harness/models.js";
import { readStore } from "./harness/store.js";

const FILES = distinctModels(3);

test.beforeEach(({ server }) => server.put(FILES));

test("a new version is not taken for stored, by a prefetch or by a policy's wish", async ({
  page,
  server,
  open,
}) => {
  const describe = (version: string) =>
    page.evaluate(async (version) => {
      const policy = faults.wishingPolicy();
      await attach({ policy }).ready;
      cache.describe(["0.glb", "1.glb"].map((id) => ({ id, version })));
      policy.wish(["1.glb"], "disk");
      await cache.prefetch("0.glb", { tier: "disk" });
      await cache.settled();
    }, version);
  await open();
  await describe("1");
  server.put({ "0.glb": new Model("new0").glb(), "1.glb": new Model("new1").glb() });
  await open();
  server.take();
  await describe("2");
  expect(server.take()).toEqual(["200 /0.glb", "200 /1.glb"]);
  server.down = true;
  const names = await page.evaluate(() => Promise.all([use("0.glb"), use("1.glb")]));
  expect(names).toEqual(["new0", "new1"]);
});

test("clear and invalidate warn while the database is silent, serve nothing old, and end when it answers", async ({
  page,
  server,
  open,
}) => {
  await open();
  await page.evaluate(() => faults.speedUp(8));
  for (const [how, left] of [
    ["invalidate", [`asset:${server.origin}/1.glb`]],
    ["clear", []],
  ] as const) {
    server.down = false;
    await page.evaluate(async () => {
      window.cache ??= attach();
      await Promise.all([use("0.glb"), use("1.glb")]);
      await cache.settled();
    });
    server.down = true;
    const outcome = await page.evaluate(async (how) => {
      const release = await faults.blockOpening();
      warnings.length = 0;
      await cache[how]("0.glb");
      const messages = warnings.map(({ message }) => message);
      const { code } = await failure(use("0.glb"));
      release();
      return { messages, code };
    }, how);
    expect(outcome).toEqual({
      messages: [expect.stringContaining("removed once")],
      code: "network",
    });
    const assets = async () =>
      Object.keys(await readStore(page)).filter((key) => key.startsWith("asset:"));
    await expect.poll(assets).toEqual(left);
  }
  expect(Object.keys(await readStore(page))).toEqual(["format", "revision"]);
});

test("a wish for a model that cannot be copied, or not be stored, is worked on once", async ({
  page,
  server,
  open,
}) => {
  const pointer = new Model("pointer").edit((json, model) => {
    json.extensionsUsed = ["KHR_animation_pointer"];
    const extensions = { KHR_animation_pointer: { pointer: "/nodes/0/translation" } };
    model.animate("rise", { path: "pointer", extensions }, "VEC3", [0, 0, 0, 0, 1, 0]);
  });
  server.put({ "pointer.glb": pointer.glb() });
  server.put({ "secret.glb": FILES["0.glb"] }, { "cache-control": "no-store" });
  await open();
  const prefetches = await page.evaluate(async () => {
    const policy = faults.wishingPolicy();
    await attach({ policy }).ready;
    for (let minute = 0; minute < 5; minute++) {
      policy.wish(["pointer.glb", "secret.glb"]);
      await cache.settled();
      const now = performance.now.bind(performance);
      performance.now = () => now() + 60_000;
    }
    return cache.stats().prefetches;
  });
  expect(prefetches).toBe(2);
  expect(server.take()).toEqual(["200 /pointer.glb", "200 /secret.glb"]);
});

test("each observer that throws is reported once, and so is the policy", async ({ page, open }) => {
  await open();
  const messages = await page.evaluate(async () => {
    const fail = (name: string) => () => {
      throw new Error(name);
    };
    attach({ policy: { ...Q.lru(), onRelease: fail("policy") } });
    for (const name of ["first", "second"]) cache.observe({ onRequest: fail(name) });
    for (const url of ["0.glb", "1.glb"]) await use(url);
    return warnings.map(({ code, message }) => `${code} ${message.split(" ").at(-1)}`);
  });
  expect(messages).toEqual(["policy first", "policy second", "policy policy"]);
});

test("a prefetch to disk stores again what the browser has removed", async ({
  page,
  server,
  open,
}) => {
  await open();
  await page.evaluate(async () => {
    await attach().prefetch("0.glb", { tier: "disk" });
    await cache.settled();
    await new Promise((resume) => (indexedDB.deleteDatabase("questcache").onsuccess = resume));
    await cache.prefetch("0.glb", { tier: "disk" });
    await cache.settled();
  });
  server.down = true;
  expect(await page.evaluate(() => use("0.glb"))).toBe("m0");
});

test("a prefetch that lacks one of a model's files says so, and a wish for it rests", async ({
  page,
  server,
  open,
}) => {
  server.put(new Model("door").gltf("door"));
  await open();
  await page.evaluate(
    () => void attach({ policy: ((window as any).policy = faults.wishingPolicy()) }),
  );
  const prefetchBoth = (status: number) => {
    server.faults.set("/door.png", (response) => response.writeHead(status).end());
    return page.evaluate(async () => {
      const outcomes = [];
      for (const tier of ["disk", "gpu"]) {
        outcomes.push(
          await cache.prefetch("door.gltf", { tier }).then(
            () => "resolved",
            ({ code }: any) => code,
          ),
        );
      }
      return [...outcomes, ...warnings.splice(0).map(({ message }) => message)];
    });
  };
  expect(await prefetchBoth(503)).toEqual(["http", "http"]);
  const missing = expect.stringMatching(/door\.png.*404/);
  expect(await prefetchBoth(404)).toEqual(["resolved", "resolved", missing, missing]);

  server.take();
  await page.evaluate(async () => {
    for (let wishes = 0; wishes < 4; wishes++) {
      (window as any).policy.wish(["door.gltf"]);
      await cache.settled();
      const now = performance.now.bind(performance);
      performance.now = () => now() + 5000;
    }
  });
  expect(server.take().filter((line) => line.endsWith(".gltf"))).toHaveLength(1);
});
