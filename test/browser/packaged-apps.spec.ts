import { chromium } from "@playwright/test";
import { cpSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromiumOptions } from "../support/chromium.js";
import { expect, openGame, test } from "./harness/index.js";
import { Model } from "./harness/models.js";

test.use({ modules: { streaming: "src/streaming/index.ts" } });

const FILES = {
  "app/hero.glb": new Model("hero").rig().glb(),
  ...Object.fromEntries(
    Object.entries(new Model("door").gltf("door")).map(([name, body]) => [`app/${name}`, body]),
  ),
  "app/placements.json": JSON.stringify({
    version: 1,
    placements: [{ model: "door.gltf", position: [0, 0, 0] }],
  }),
};

async function useWholeApi(base: string) {
  const [hero, door] = [`${base}hero.glb`, `${base}door.gltf`];
  await attach().ready;
  cache.describe([{ id: hero, sites: [{ position: [0, 0, 0] }] }]);
  cache.pin(hero);
  await cache.prefetch(hero);
  (await cache.spawn(hero)).release();
  (await cache.instantiate(hero)).dispose();
  const names = [await use(door), await use(door)];
  const counts = sources();
  cache.setContext({ position: [0, 0, 0], viewDistance: 10 });
  const level = modules.streaming.stream(cache, `${base}placements.json`);
  await level.ready;
  await level.settled();
  const isStreamed = scene.meshes.some((mesh: any) => mesh.getTotalVertices() === 4);
  const { url } = await failure(cache.spawn(`${base}missing.glb`));
  await cache.settled();
  const stored = cache.stats().disk.bytes;
  return { names, counts, isStreamed, stored, missing: url.split("/").at(-1), warnings };
}

/** The app's files are on the device already, so none is stored again. */
const EXPECTED = {
  names: ["door", "door"],
  counts: [3, 0, 1],
  isStreamed: true,
  stored: 0,
  missing: "missing.glb",
  warnings: [],
};

test("the whole API works on a file: page, with GPU hits", async ({ scripts }, { outputDir }) => {
  for (const [path, body] of [...scripts, ...Object.entries(FILES), ["index.html", "<body>"]]) {
    mkdirSync(dirname(join(outputDir, path)), { recursive: true });
    writeFileSync(join(outputDir, path), body);
  }
  cpSync("runtime/worker.js", join(outputDir, "runtime/worker.js"));
  // Electron and Android's web view let a page read the files beside it, as this flag does.
  const { args = [], ...options } = await chromiumOptions();
  const browser = await chromium.launch({
    ...options,
    args: [...args, "--allow-file-access-from-files"],
  });
  try {
    const page = await browser.newPage();
    const origin = pathToFileURL(join(outputDir, "index.html")).href;
    await openGame(page, { origin }, { modules: ["streaming"] });
    expect(await page.evaluate(useWholeApi, "app/")).toEqual(EXPECTED);
  } finally {
    await browser.close();
  }
});

test("the whole API works on capacitor: URLs, with GPU hits", async ({ page, server, open }) => {
  server.put(FILES);
  await open();
  // Chromium knows no such scheme, so its requests are sent to the test's server.
  await page.evaluate(() => {
    const open = Reflect.get(XMLHttpRequest.prototype, "open") as (...args: unknown[]) => void;
    const fetch = window.fetch.bind(window);
    const served = (url: unknown) => String(url).replace("capacitor://localhost", "");
    window.fetch = (url, options) => fetch(served(url), options);
    XMLHttpRequest.prototype.open = function (method: string, url: string | URL) {
      open.call(this, method, served(url));
    };
  });
  expect(await page.evaluate(useWholeApi, "capacitor://localhost/app/")).toEqual(EXPECTED);
});
