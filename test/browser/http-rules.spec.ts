import type { Page } from "@playwright/test";
import { createHash } from "node:crypto";
import { expect, test } from "./harness/index.js";
import { Model } from "./harness/models.js";
import { TestServer } from "./harness/server.js";

const glb = (name: string) => new Model(name).glb();
const CORS = { "access-control-allow-origin": "*" };

/** One visit with a new cache: the model's name or the error's code, and the codes of any warnings. */
function visit(page: Page, url: string, described: object = []) {
  return page.evaluate(
    async ({ url, described }) => {
      attach().describe(described);
      const name = await use(url).catch(({ code }: any) => code);
      await cache.settled();
      cache.dispose();
      return [name, ...warnings.splice(0).map(({ code }) => code)].join();
    },
    { url, described },
  );
}

function manifestOf(id: string, ...files: (Buffer | string)[]) {
  const hash = createHash("sha256");
  for (const file of files) hash.update(`${Buffer.byteLength(file)}:`).update(file);
  const assets = [{ id, version: hash.digest("hex").slice(0, 16) }];
  return { format: "questcache-manifest", version: 1, assets };
}

test.beforeEach(({ open }) => open());

test("a redirect is followed anew, however long its target may be kept", async ({
  page,
  server,
}) => {
  const forever = { "cache-control": "max-age=31536000, immutable", etag: '"same"' };
  server.put({ "v1.glb": glb("v1"), "v2.glb": glb("v2") }, forever);
  for (const version of ["v1", "v2", "v1"]) {
    const headers = { location: `${version}.glb`, "cache-control": "no-store" };
    server.faults.set("/latest.glb", (response) => response.writeHead(302, headers).end());
    expect(await visit(page, "latest.glb")).toBe(version);
  }
});

test("a file that moves behind a redirect to a CDN needs no preflight", async ({
  page,
  server,
}) => {
  const cdn = await new TestServer().start();
  cdn.faults.set("/a.glb", (response, { method }) =>
    response.writeHead(method === "GET" ? 200 : 403, CORS).end(glb("moved")),
  );
  server.put({ "a.glb": glb("here") });
  await visit(page, "a.glb");
  server.faults.set("/a.glb", (response) =>
    response.writeHead(302, { location: `${cdn.origin}/a.glb` }).end(),
  );
  expect(await visit(page, "a.glb")).toBe("moved");
  cdn.close();
});

for (const header of ["cookie", "authorization"]) {
  test(`a model that varies by ${header} never reaches another player`, async ({
    page,
    server,
  }) => {
    server.faults.set("/me.glb", (response, { headers }) =>
      response
        .writeHead(200, { "cache-control": "private, max-age=600", vary: header })
        .end(glb(String(headers[header]).slice(-3))),
    );
    const logIn = (player: string) =>
      page.evaluate((player) => {
        document.cookie = `player=${player}`;
        B.WebRequest.CustomRequestHeaders.Authorization = player;
      }, player);
    await logIn("ann");
    expect(await visit(page, "me.glb")).toBe("ann");
    await logIn("bob");
    expect(await page.evaluate(() => (attach(), use("me.glb")))).toBe("bob");
    await logIn("cat");
    expect(
      await page.evaluate(() =>
        use("me.glb")
          .finally(() => cache.settled())
          .finally(() => cache.dispose()),
      ),
    ).toBe("cat");
    await logIn("dan");
    server.faults.set("/me.glb", (response) => response.writeHead(503).end());
    expect(await visit(page, "me.glb")).toBe("http");
  });
}

test("an edge that still serves the old file does not get it filed under the new version", async ({
  page,
  server,
}) => {
  const [old, current] = [glb("old"), glb("new")];
  server.put({ "a.glb": old }, { "cache-control": "max-age=600" });
  expect(await visit(page, "a.glb", manifestOf("a.glb", old))).toBe("old");
  expect(await visit(page, "a.glb", manifestOf("a.glb", current))).toBe("old,stale");
  server.put({ "a.glb": current }, { "cache-control": "max-age=600" });
  expect(await visit(page, "a.glb", manifestOf("a.glb", current))).toBe("new");
  server.take();
  expect(await visit(page, "a.glb", manifestOf("a.glb", current))).toBe("new");
  expect(server.take()).toEqual([]);
});

test("a manifest's hash covers a .gltf's files, and gets past the browser's cache on another origin", async ({
  page,
}) => {
  const cdn = await new TestServer().start();
  const url = `${cdn.origin}/a.gltf`;
  const publish = (name: string, size: number) => {
    const files = new Model(name, { size }).gltf("a");
    cdn.put(files, { ...CORS, "cache-control": "max-age=600" });
    return manifestOf(url, ...Object.values(files));
  };
  publish("old", 1);
  await page.evaluate((url) => use(url), url);
  const manifest = publish("new", 2);
  expect(await visit(page, url, manifest)).toBe("new");
  cdn.close();
  expect(await visit(page, url, manifest)).toBe("new");
});

test("a new version is fetched with no validators, so an older date cannot hide it", async ({
  page,
  server,
}) => {
  const serve = (name: string, date: string) =>
    server.faults.set("/a.glb", (response, { headers }) => {
      const isKnown = Date.parse(headers["if-modified-since"] ?? "") >= Date.parse(date);
      response
        .writeHead(isKnown ? 304 : 200, { "last-modified": date, "cache-control": "no-cache" })
        .end(glb(name));
    });
  serve("newer", "Sun, 01 Nov 2026 00:00:00 GMT");
  expect(await visit(page, "a.glb", [{ id: "a.glb", version: "1" }])).toBe("newer");
  serve("rolled back", "Thu, 01 Jan 2026 00:00:00 GMT");
  expect(await visit(page, "a.glb", [{ id: "a.glb", version: "2" }])).toBe("rolled back");
});

test("a stale copy stands in with one warning, but not past must-revalidate", async ({
  page,
  server,
}) => {
  server.put({ "lax.glb": glb("lax"), "lax2.glb": glb("lax2") });
  server.put({ "strict.glb": glb("strict") }, { "cache-control": "max-age=0, must-revalidate" });
  const urls = ["lax.glb", "lax2.glb", "strict.glb"];
  for (const url of urls) await visit(page, url);
  for (const url of urls) server.faults.set(`/${url}`, (response) => response.writeHead(503).end());
  const outcome = await page.evaluate(async (urls) => {
    attach();
    const names = [];
    for (const url of urls) names.push(await use(url).catch(({ code }: any) => code));
    return [names, warnings];
  }, urls);
  expect(outcome).toEqual([
    ["lax", "lax2", "http"],
    [{ code: "stale", message: expect.stringContaining("503") }],
  ]);
});

test("a lifetime that is missing, used up or hidden is not trusted", async ({ page, server }) => {
  const cdn = await new TestServer().start();
  const past = new Date(Date.now() - 1e6).toUTCString();
  const cases: [TestServer, string, Record<string, string>][] = [
    [server, "immutable", { "cache-control": "immutable" }],
    [server, "aged", { "cache-control": "max-age=600", age: "600" }],
    [server, "dated", { "cache-control": "max-age=600", date: past }],
    [server, "expired", { "cache-control": "public", expires: past }],
    [cdn, "hidden", { ...CORS, "cache-control": "max-age=600", age: "600" }],
  ];
  for (const edition of ["old", "new"]) {
    for (const [host, name, headers] of cases) {
      host.put({ [`${name}.glb`]: glb(edition) }, headers);
      expect.soft(await visit(page, `${host.origin}/${name}.glb`), name).toBe(edition);
    }
  }
  cdn.close();
});
