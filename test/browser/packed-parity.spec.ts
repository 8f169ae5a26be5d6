import { readdirSync, readFileSync } from "node:fs";
import { hasSharedData, NO_SHARED_DATA, sharedPath } from "../support/shared-data.js";
import { asFiles, COPYABLE } from "./harness/extension-models.js";
import { expect, test } from "./harness/index.js";
import { asked, MANIFEST, packRelease, richModel } from "./harness/release.js";

test.use({ modules: { packed: `${import.meta.dirname}/harness/packed-page.ts` } });

const FOLDERS = ["assets/kaykit", "assets/creatures", "samples/textured"];
const SAMPLE = /Knight.glb|wolf.glb|\/chest.glb|tavern_red|sword_1handed/;
const IS_MODEL = /\.gl(b|tf)$/;
/** What docs/packing.md states. */
const MOST = { pose: 0.001, pixel: 4 };
/** The creatures use meshopt, and its decoders differ in the last of a rotation's 16 bits. */
const DECODER_NOISE = { pose: 1e-4, pixel: 0 };

/** A few real models of each sort, or under QUESTCACHE_SWEEP all of them. */
function realFiles(): Record<string, Buffer> {
  const paths = FOLDERS.flatMap((folder) =>
    (readdirSync(sharedPath(folder), { recursive: true }) as string[])
      .filter((path) => /\.(glb|gltf|bin|png)$/.test(path))
      .map((path) => `${folder}/${path}`)
      .sort(),
  );
  const textured = paths.find((path) => path.startsWith("samples"));
  const isChosen = (path: string) =>
    process.env.QUESTCACHE_SWEEP || SAMPLE.test(path) || path === textured || path.endsWith(".png");
  return Object.fromEntries(
    paths.filter(isChosen).map((path) => [path, readFileSync(sharedPath(path))]),
  );
}

const SETS = {
  generated: async () => ({ ...asFiles(COPYABLE), "elf.glb": await richModel("elf", 1) }),
  real: async () => realFiles(),
};

for (const [name, filesOf] of Object.entries(SETS)) {
  for (const lossless of [false, true]) {
    const claim = lossless ? "equal stock's if packed losslessly" : "are within the stated error";
    test(`complete ${name} models ${claim}`, async ({ page, server, open }) => {
      test.skip(name === "real" && !hasSharedData, NO_SHARED_DATA);
      if (process.env.QUESTCACHE_SWEEP) test.setTimeout(3_600_000);
      const { files, manifest } = await packRelease(await filesOf(), { lossless });
      server.put(files);
      await open();
      await page.evaluate((manifest) => attach({ manifest }).ready, MANIFEST);
      const packed = manifest.assets.filter(({ id, first }: any) => IS_MODEL.test(id) && first);
      expect(packed.length).toBeGreaterThan(4);
      const worst = { pose: 0, pixel: 0 };
      for (const { id } of packed) {
        const outcome = await page.evaluate((url) => modules.packed.compareComplete(url), id);
        expect
          .soft(outcome, id)
          .toMatchObject({ objects: [], ...(name === "real" && { isBlank: false }) });
        for (const key of ["pose", "pixel"] as const) {
          const most = lossless ? (id.includes("creatures") ? DECODER_NOISE[key] : 0) : MOST[key];
          expect.soft(outcome[key], `${id}: ${key}`).toBeLessThanOrEqual(most);
          worst[key] = Math.max(worst[key], outcome[key]);
        }
      }
      // Only stock Babylon has asked for the originals, once each.
      const originals = asked(server).filter((path) => IS_MODEL.test(path));
      expect([originals.length, await page.evaluate(() => warnings)]).toEqual([packed.length, []]);
      if (process.env.QUESTCACHE_SWEEP) console.log(packed.length, worst);
    });
  }
}
