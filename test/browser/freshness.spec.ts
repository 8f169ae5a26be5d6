import type { Page } from "@playwright/test";
import { expect, test } from "./harness/index.js";
import { Model } from "./harness/models.js";
import { TestServer } from "./harness/server.js";
import { readStore } from "./harness/store.js";

/** Plays one visit with a new cache, and gives the names of the models that it loaded. */
function visit(page: Page, urls: string[], described: object = []) {
  return page.evaluate(
    async ({ urls, described }) => {
      attach().describe(described);
      const names = [];
      for (const url of urls) names.push(await use(url).catch(({ code }: any) => code));
      await cache.settled();
      cache.dispose();
      return { names, sources: sources() };
    },
    { urls, described },
  );
}

const glb = (name: string) => new Model(name).glb();

test("max-age is trusted, no-store is never kept, and the rest is checked once a visit", async ({
  page,
  server,
  open,
}) => {
  const rules = {
    aged: "max-age=600",
    fixed: "max-age=31536000, immutable",
    secret: "no-store",
    plain: "no-cache",
    expired: "max-age=0",
  };
  const publish = (edition: string) => {
    for (const [name, rule] of Object.entries(rules)) {
      server.put({ [`${name}.glb`]: glb(edition) }, { "cache-control": rule });
    }
  };
  const urls = Object.keys(rules).map((name) => `${name}.glb`);
  publish("old");
  await open();
  await visit(page, urls);
  expect(Object.keys(await readStore(page)).join()).not.toContain("secret");
  server.take();

  await open();
  expect((await visit(page, [...urls, ...urls])).sources).toEqual([4, 4, 2]);
  expect(server.take()).toEqual([
    "200 /secret.glb",
    "200 /secret.glb",
    "304 /expired.glb",
    "304 /plain.glb",
  ]);

  publish("new");
  expect((await visit(page, urls)).names).toEqual(["old", "old", "new", "new", "new"]);
});

test("a model evicted from the GPU comes back from disk without a second check @smoke", async ({
  page,
  server,
  open,
}) => {
  server.put(new Model("a").gltf("a"));
  await open();
  await visit(page, ["a.gltf"]);
  server.take();
  const served = await page.evaluate(async () => {
    attach({ gpuBudget: 0 });
    for (let round = 0; round < 3; round++) await use("a.gltf");
    return sources();
  });
  expect(served).toEqual([0, 3, 0]);
  expect(server.take()).toEqual(["304 /a.bin", "304 /a.gltf", "304 /a.png"]);
});

test("a version spares the check, and a new one gets past every cache", async ({
  page,
  server,
  open,
}) => {
  const manifest = (version: string) => ({
    format: "questcache-manifest",
    version: 1,
    assets: [{ id: "a.gltf", version }],
  });
  server.put(new Model("old").gltf("a"));
  await open();
  await visit(page, ["a.gltf"], manifest("1"));
  server.take();
  expect(await visit(page, ["a.gltf"], manifest("1"))).toEqual({
    names: ["old"],
    sources: [0, 1, 0],
  });
  expect(server.take()).toEqual([]);

  server.put(new Model("new").gltf("a"), { "cache-control": "max-age=600" });
  expect((await visit(page, ["a.gltf"], manifest("2"))).names).toEqual(["new"]);

  await page.evaluate((manifest) => (attach().describe(manifest), use("a.gltf")), manifest("2"));
  server.put(new Model("newest").gltf("a"));
  const name = await page.evaluate(
    (manifest) => (cache.describe(manifest), use("a.gltf")),
    manifest("3"),
  );
  expect(name).toBe("newest");
});

test("a .gltf and its files change as one unit, and a changed image shows new pixels", async ({
  page,
  server,
  open,
}) => {
  const publish = (name: string, size: number) => {
    const { "a.gltf": json, ...rest } = new Model(name, { size, imageSize: 16 * size }).gltf("a");
    server.put(rest, { "cache-control": "max-age=600" });
    server.put({ "a.gltf": json });
  };
  const edition = () =>
    page.evaluate(async () => {
      attach();
      const mesh = (await load("a.gltf")).meshes[1];
      await cache.settled();
      cache.dispose();
      return [
        mesh.name,
        mesh.getVerticesData("position")[3],
        mesh.material.albedoTexture.getSize().width,
      ];
    });
  publish("one", 1);
  await open();
  expect(await edition()).toEqual(["one", 1, 16]);
  publish("two", 2);
  expect(await edition()).toEqual(["two", 2, 32]);
  publish("three", 3);
  server.faults.set("/a.png", (response) => response.writeHead(500).end());
  expect(await edition()).toEqual(["two", 2, 32]);
  server.faults.clear();
  expect(await edition()).toEqual(["three", 3, 48]);
});

test("a stored copy stands in for a failing server, but not for a deleted model", async ({
  page,
  server,
  open,
}) => {
  server.put({ "a.glb": glb("a") });
  await open();
  await visit(page, ["a.glb"]);
  for (const [status, name] of [
    [503, "a"],
    [403, "http"],
    [503, "a"],
    [404, "http"],
    [503, "http"],
  ] as const) {
    server.faults.set("/a.glb", (response) => response.writeHead(status).end());
    expect((await visit(page, ["a.glb"])).names, `after ${status}`).toEqual([name]);
  }
});

test("models on another origin stay fresh, with or without exposed ETags, and need no preflight", async ({
  page,
  open,
}) => {
  const cdn = await new TestServer().start();
  const publish = (edition: string) => {
    const cors = { "access-control-allow-origin": "*" };
    cdn.put({ "hidden.glb": glb(edition) }, cors);
    cdn.put({ "exposed.glb": glb(edition) }, { ...cors, "access-control-expose-headers": "etag" });
  };
  const urls = ["hidden", "exposed"].map((name) => `${cdn.origin}/${name}.glb`);
  publish("old");
  await open();
  await visit(page, urls);
  cdn.take();
  expect(await visit(page, urls)).toEqual({ names: ["old", "old"], sources: [0, 2, 0] });
  expect(cdn.take()).toEqual(["304 /exposed.glb", "304 /hidden.glb"]);
  publish("new");
  expect(await visit(page, urls)).toEqual({ names: ["new", "new"], sources: [0, 0, 2] });
  cdn.close();
  expect(await visit(page, urls)).toEqual({ names: ["new", "new"], sources: [0, 2, 0] });
});

test("queries tell models apart, unless a key function drops them", async ({
  page,
  server,
  open,
}) => {
  server.put({ "a.glb": glb("a") });
  await open();
  expect((await visit(page, ["a.glb?v=1", "a.glb?v=2"])).sources).toEqual([0, 0, 2]);
  server.take();
  const served = await page.evaluate(async () => {
    attach({ key: (url: string) => url.split("?")[0] });
    await use("a.glb?signature=1");
    await use("a.glb?signature=2");
    await cache.invalidate("a.glb?signature=3");
    await use("a.glb?signature=4");
    return sources();
  });
  expect(served).toEqual([1, 0, 2]);
  expect(server.take()).toEqual(["200 /a.glb?signature=1", "200 /a.glb?signature=4"]);
});

test("invalidate and clear get past the browser's own cache, and spare live copies", async ({
  page,
  server,
  open,
}) => {
  const publish = (size: number) =>
    server.put(new Model("a", { size }).gltf("a"), { "cache-control": "max-age=600" });
  const sizes = () =>
    page.evaluate(async () => {
      await load("a.gltf");
      return scene.geometries.map((geometry: any) => geometry.getVerticesData("position")[3]);
    });
  publish(1);
  await open();
  await page.evaluate(() => void attach());
  await sizes();
  publish(2);
  await page.evaluate(() => cache.invalidate("a.gltf"));
  expect(await sizes()).toEqual([1, 2]);
  publish(3);
  await page.evaluate(() => cache.clear());
  expect(Object.keys(await readStore(page))).toEqual(["format", "revision"]);
  expect(await sizes()).toEqual([1, 2, 3]);
});

test("a model that may not be kept is not prefetched over and over", async ({
  page,
  server,
  open,
}) => {
  server.put({ "a.glb": glb("a") }, { "cache-control": "no-store" });
  await open();
  const second = await page.evaluate(() =>
    attach()
      .prefetch("a.glb")
      .then(() => failure(cache.prefetch("a.glb"))),
  );
  expect(second.message).toContain("no-store");
  expect(server.take()).toEqual(["200 /a.glb"]);
});
