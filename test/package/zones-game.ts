import { expect, type Page } from "@playwright/test";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { Model } from "../browser/harness/models.js";
import { PLAIN_FILES } from "../browser/harness/plain-files.js";
import { richModel } from "../browser/harness/release.js";
import { run } from "./project.js";
import { serve } from "./static-server.js";

declare const game: any;

const MANIFEST = "packed/manifest.json";
const IS_ASSET = /^\/dist\/(assets|levels|packed)\//;
const contentsWith = (...meshes: string[]) => ({
  meshes,
  sizes: [16, 2],
  seconds: expect.closeTo(0.1),
  quests: ["wolves"],
  progress: 1,
});
const [TOWN, CAVE] = [contentsWith("hero", "inn"), contentsWith("bat", "hero", "rock")];

/** Builds game/zones in a project that has the package installed, and plays four visits of it. */
export async function playZonesGame(page: Page, project: string) {
  const root = join(project, "zones");
  const build = async (files: Record<string, Buffer | string>) => {
    for (const [name, body] of Object.entries(files)) {
      mkdirSync(dirname(join(root, name)), { recursive: true });
      writeFileSync(join(root, name), body);
    }
    await run(project, "npx", "vite", "build", "zones");
    return JSON.parse(readFileSync(join(root, "dist", MANIFEST), "utf8")).assets as any[];
  };
  await build({
    "art/cave.glb": new Model("rock", { colour: [90, 90, 90] }).glb(),
    "public/assets/hero.glb": await richModel("hero", 1),
    "public/assets/inn.glb": await richModel("inn", 2),
    "public/assets/bat.glb": await richModel("bat", 3),
    "public/assets/ground.png": PLAIN_FILES["wall.png"],
    "public/assets/day.env": PLAIN_FILES["day.env"],
    "public/assets/horn.wav": PLAIN_FILES["horn.wav"],
    "public/assets/quests.json": '["wolves"]',
  });

  let asked: string[] = [];
  let isDown = false;
  const server = await serve(root, (path) => {
    if (!IS_ASSET.test(path)) return true;
    asked.push(path.replace("/dist/", ""));
    return !isDown;
  });
  const errors: string[] = [];
  page.on("pageerror", ({ message }) => errors.push(message));
  // Otherwise the browser's own cache would hide what the game asks for.
  await page.route("**", (route) => route.continue());
  const visit = async (announces = false) => {
    asked = [];
    await page.goto(`${server.origin}/dist/index.html`);
    const town = await page.evaluate(() => game.enter("town"));
    if (announces) await page.evaluate(() => game.announceCave());
    const cave = await page.evaluate(() => game.enter("cave"));
    expect([town.contents, cave.contents, errors]).toEqual([TOWN, CAVE, []]);
    return { afterDoor: cave.sources, warnings: await page.evaluate(() => game.warnings) };
  };

  try {
    expect(await visit()).toMatchObject({
      afterDoor: { "hero.glb": "gpu", "bat.glb": "network" },
      warnings: [],
    });
    const firstVisit = asked;
    expect(firstVisit.filter((path) => /^assets.*glb$/.test(path))).toEqual([]);

    const allOnGpu = { "hero.glb": "gpu", "bat.glb": "gpu", "rock.glb": "gpu" };
    expect(await visit(true)).toMatchObject({ afterDoor: allOnGpu, warnings: [] });
    expect(asked).toEqual([MANIFEST]);

    isDown = true;
    expect((await visit()).warnings).toEqual(["stale"]);
    isDown = false;

    const listed = await build({ "public/assets/inn.glb": await richModel("inn", 4) });
    const { first, restBytes } = listed.find(({ id }) => id === "assets/inn.glb");
    expect((await visit()).warnings).toEqual([]);
    const parts = asked.filter((path) => path !== MANIFEST);
    expect(parts).toContain(`packed/${first[0][0]}`);
    expect(parts.filter((path) => firstVisit.includes(path))).toEqual([]);
    const bytes = parts.map((path) => readFileSync(join(root, "dist", path)).length);
    expect(bytes.reduce((sum, more) => sum + more)).toBeLessThanOrEqual(
      first.reduce((sum: number, [, size]: any) => sum + size, restBytes),
    );
  } finally {
    server.close();
  }
}
