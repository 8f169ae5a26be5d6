import { existsSync, readdirSync, readFileSync } from "node:fs";
import { Random } from "../../src/util/random.js";
import { hasSharedData, sharedPath } from "../support/shared-data.js";
import { bundle } from "./harness/bundle.js";
import { slope, wall } from "./harness/detail-models.js";
import { paintPng } from "./harness/images.js";
import { expect, PAGE_ENTRY, test } from "./harness/index.js";
import { MANIFEST, packRelease, type Release } from "./harness/release.js";
import type { Trial } from "./harness/texture-uses.js";

const MODULES = { uses: `${import.meta.dirname}/harness/texture-uses.ts` };
const ENOUGH = 30;
const PROGRESSIVE = { manifest: MANIFEST };
const ADAPTIVE = { textureDetail: "adaptive" };
/** These take their picture once, so it has to be sharp at once. */
const WAITING = [
  "an icon that is read back",
  "a screenshot",
  "a screenshot of the canvas",
  "a screenshot just after the camera has moved",
];
const QUICK = [
  "a shader that holds its image only while it draws",
  "a layer",
  "a target that is drawn once",
  "hips that carry the mesh",
];
const MODELS: Record<string, string> = {
  "hips that carry the mesh": "painted-rig.glb",
  "baked frames that carry an instance": "painted-rig.glb",
  "a sign beside a tiled wall": "shop.glb",
  "a sprite": "wall.glb",
};

test.use({ modules: MODULES });

let release: Release;

test.beforeAll(async () => {
  const inputs = ["painted-rig.glb", "shop.glb", "fence.glb"];
  const lines = paintPng(
    512,
    512,
    (x, y) =>
      Array(3)
        .fill((x % 4 ? 0 : 240) + slope()(x, y)[2])
        .concat(255) as never,
  );
  const files = {
    ...Object.fromEntries(inputs.map((name) => [name, readFileSync(`test/inputs/${name}`)])),
    "wall.glb": wall(paintPng(512, 512, slope())).glb(),
    "lines.glb": wall(lines).glb(),
    "sheet.png": paintPng(512, 512, slope(7)),
  };
  release = await packRelease(files, { lossless: true, progressive: true });
});

test.beforeEach(({ server }) => server.put(release.files));

for (const [title, version, isPicked] of [
  ["a few uses are as sharp as in stock, once settled", "9", (use) => QUICK.includes(use)],
  ["every other use is as sharp as in stock @long", "9", (use) => !QUICK.includes(use)],
  ["on Babylon 7, every use is as sharp as in stock @long", "7.54.3", () => true],
] as [string, string, (use: string) => boolean][]) {
  test(title, async ({ page, server, open }) => {
    test.setTimeout(400_000);
    if (version !== "9") {
      const folder = `.cache/babylon/${version}`;
      test.skip(!existsSync(`${folder}/node_modules`), "needs `node scripts/install-babylon.js`");
      server.scripts = await bundle({ ...PAGE_ENTRY, ...MODULES }, folder);
    }
    await open();
    const general = await page.evaluate(() => Object.keys(modules.uses.MODEL_USES));
    for (const use of [...general, ...Object.keys(MODELS)].filter(isPicked)) {
      const trial = { use, url: `assets/${MODELS[use] ?? "wall.glb"}`, options: PROGRESSIVE };
      const { first, settled, colours } = await page.evaluate(
        ([trial, enough]) => modules.uses.compare(trial, enough),
        [trial, ENOUGH],
      );
      expect.soft(settled, use).toBeGreaterThanOrEqual(ENOUGH);
      // Otherwise the use would show nothing of the image's detail.
      expect.soft(colours, use).toBeGreaterThan(8);
      if (!WAITING.includes(use)) expect.soft(first, use).toBeLessThan(ENOUGH);
    }
    expect(await page.evaluate(() => warnings)).toEqual([]);
  });
}

test("an icon keeps its picture if the game then tints or moves the model, or draws the next", async ({
  page,
  open,
}) => {
  for (const change of ["reuse", "tint", "move"]) {
    await open();
    const [drawn, later] = await page.evaluate(
      ([change, options]) => modules.uses.iconAfter(change, options),
      [change, PROGRESSIVE],
    );
    expect(drawn[0], change).toBeGreaterThan(drawn[1] + 20);
    expect(later, change).toEqual(drawn);
  }
});

test("a cut-out without mipmaps keeps its wires, and a distant wall its brightness", async ({
  page,
  open,
}) => {
  await open();
  const lines = { use: "thin bright lines from afar", url: "assets/lines.glb" };
  const fence = { use: "a cut-out without mipmaps", url: "assets/fence.glb" };
  const trials = [
    ...[PROGRESSIVE, ADAPTIVE].flatMap((options) =>
      [lines, fence].map((one) => ({ ...one, options })),
    ),
    { ...lines, options: { maxTextureSize: 128 } },
  ];
  for (const trial of trials) {
    const { settled } = await page.evaluate(
      ([trial, enough]) => modules.uses.compare(trial, enough),
      [trial, ENOUGH],
    );
    expect.soft(settled, JSON.stringify(trial)).toBeGreaterThanOrEqual(ENOUGH);
  }
});

test("textured models that are drawn in random ways are within 30 dB of stock, once settled @long", async ({
  page,
  server,
  open,
}) => {
  const count = Number(process.env.QUESTCACHE_DRAWINGS ?? 16);
  test.setTimeout(120_000 + 30_000 * count);
  let urls = ["assets/wall.glb", "assets/shop.glb", "assets/painted-rig.glb"];
  if (hasSharedData) {
    const folder = sharedPath("samples/textured");
    const isTextured = (name: string) => readFileSync(`${folder}/${name}`).includes('"images"');
    const names = readdirSync(folder).filter(isTextured);
    const files = names.map((name) => [name, readFileSync(`${folder}/${name}`)]);
    server.put((await packRelease(Object.fromEntries(files), { progressive: true })).files);
    urls = names.map((name) => `assets/${name}`);
  }
  await open();
  await page.evaluate(() => engine.setSize(160, 160));
  const uses = await page.evaluate(() => Object.keys(modules.uses.MODEL_USES));
  const results = [];
  for (let seed = 1; seed <= count; seed++) {
    const random = new Random(seed);
    const options = random.pick([PROGRESSIVE, PROGRESSIVE, ADAPTIVE]);
    const trial: Trial = {
      // Half are uses that are measured, and so can be misjudged.
      use: random.pick(random.pick([uses, ["a near mesh", "an instance", "a long lens"]])),
      url: random.pick(urls),
      options,
      // An adaptive image starts whole, and is lowered after two seconds.
      holdMs: options === ADAPTIVE ? 3000 : 1000,
      nearness: random.pick([0.03, 0.1, 0.3, 1, 3]),
      turn: random.pick([0, 0.5, 2, 3, 4.5]),
    };
    const { first, settled } = await page.evaluate(
      ([trial, enough]) => modules.uses.compare(trial, enough),
      [trial, ENOUGH],
    );
    results.push(first);
    expect.soft(settled, `seed ${seed}: ${JSON.stringify(trial)}`).toBeGreaterThanOrEqual(ENOUGH);
  }
  expect(Math.min(...results), "the worst picture before any level came").toBeLessThan(ENOUGH);
});
