import { expect, test } from "./harness/index.js";
import { Model } from "./harness/models.js";
import { readStore, writeStore } from "./harness/store.js";

test.use({ modules: { "worker-game": `${import.meta.dirname}/harness/worker-game.ts` } });

test.beforeEach(({ server }) => server.put({ "a.glb": new Model("a").glb() }));

test("an engine in a Worker has both the cache and the policy model", async ({ page, open }) => {
  await open();
  const stats = await page.evaluate(() => {
    const worker = new Worker("/js/a/b/worker-game.js", { type: "module" });
    return new Promise((resolve) => (worker.onmessage = ({ data }) => resolve(data)));
  });
  expect(stats).toMatchObject({ gpuHits: 1, policy: { name: "learned" }, warnings: [] });
});

for (const inference of ["builtin", "onnxruntime"]) {
  test(`${inference} inference runs from a CDN under the manual's Content Security Policy`, async ({
    page,
    server,
    open,
  }) => {
    const cdn = server.origin.replace("127.0.0.1", "localhost");
    server.folderHeaders = { "access-control-allow-origin": "*" };
    server.pageHeaders = {
      "content-security-policy": `default-src 'self' data: blob:; script-src 'self' 'wasm-unsafe-eval'; worker-src 'self' blob:; connect-src 'self' ${cdn}`,
    };
    await open();
    const outcome = await page.evaluate(
      async (options) => {
        await attach({ policy: "learned", ...options }).ready;
        await use("a.glb");
        return [cache.stats().policy.name, warnings];
      },
      { inference, workerUrl: `${cdn}/runtime/worker.js`, wasmUrl: `${cdn}/runtime/` },
    );
    expect(outcome).toEqual(["learned", []]);
  });
}

test("an atlas outlives a start at which another tab held the store", async ({
  page,
  context,
  server,
  open,
}) => {
  const atlas = { version: 1, paces: 777, assets: [], kinds: [], doors: [], steps: [] };
  await open();
  await writeStore(page, { format: 1, "memory:atlas-1": atlas });
  const other = await context.newPage();
  await other.goto(server.origin);
  await other.evaluate(async () => {
    const opening = indexedDB.open("questcache");
    await new Promise((resolve) => (opening.onsuccess = resolve));
    const store = opening.result.transaction("keyval", "readwrite").objectStore("keyval");
    const end = performance.now() + 4000;
    const hold = () => performance.now() < end && (store.get("format").onsuccess = hold);
    hold();
  });
  await page.bringToFront();
  await page.evaluate(async () => {
    await attach({ policy: "route" }).ready;
    await use("a.glb");
    await sleep(1500);
    // The database is left alone for a while after it has failed to answer.
    const later = Date.now() + 60_000;
    Date.now = () => later;
    cache.dispose();
    await sleep(300);
  });
  expect((await readStore(page))["memory:atlas-1"].paces).toBeGreaterThanOrEqual(777);
});

test("with no disk budget nothing stays on the device, and no connection is left open", async ({
  page,
  open,
}) => {
  await open();
  const outcome = await page.evaluate(async () => {
    await attach({ policy: "learned", inference: "onnxruntime", diskBudget: 0 }).ready;
    await use("a.glb");
    await cache.clear();
    const { name } = cache.stats().policy;
    cache.dispose();
    await sleep(200);
    const databases = (await indexedDB.databases()).map((database) => database.name);
    const deletions = ["questcache", "questcache-runtime"].map(
      (database) =>
        new Promise((resolve) => {
          const request = indexedDB.deleteDatabase(database);
          request.onsuccess = request.onblocked = ({ type }) => resolve(type);
        }),
    );
    return [name, databases, await Promise.all(deletions)];
  });
  expect(outcome).toEqual(["learned", ["questcache"], ["success", "success"]]);
});
