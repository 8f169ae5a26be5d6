import { asFiles, COPYABLE, UNCOPYABLE } from "./harness/extension-models.js";
import { expect, test } from "./harness/index.js";
import { distinctModels, Model } from "./harness/models.js";

/** For each budget. `QUESTCACHE_SEQUENCES=1000` is the long run. */
const COUNT = Number(process.env.QUESTCACHE_SEQUENCES ?? 30);
const FIRST = Number(process.env.QUESTCACHE_FIRST_SEED ?? 0);
const BATCH = 100;

const { skinned, morphing, instances, instancing, variants, lamp, viewpoint, unlit } = COPYABLE;
const FILES = {
  ...distinctModels(2),
  ...asFiles({ skinned, morphing, instances, instancing, variants, lamp, viewpoint, unlit }),
  ...asFiles({ pointer: UNCOPYABLE.pointer }),
  ...new Model("external").gltf("external"),
};
const URLS = Object.keys(FILES).filter((name) => /\.gl/.test(name));

test.use({ modules: { differential: `${import.meta.dirname}/harness/differential.ts` } });

for (const [index, [name, options]] of Object.entries({
  roomy: {},
  tight: { gpuBudget: 3000, heapBudget: 200_000 },
}).entries()) {
  test(`random sequences of Babylon's operations match stock under a ${name} budget`, async ({
    page,
    server,
    open,
  }) => {
    test.setTimeout(120_000 + 2000 * COUNT);
    server.put(FILES);
    for (let first = 0; first < COUNT; first += BATCH) {
      const seeds = Array.from(
        { length: Math.min(BATCH, COUNT - first) },
        (_, at) => 2 * (FIRST + first + at) + index,
      );
      await open();
      const { found, drawn, gpuHits, evictions } = await page.evaluate(
        ({ seeds, options, urls }) => modules.differential.compareSequences(urls, seeds, options),
        { seeds, options, urls: URLS },
      );
      expect.soft(found).toEqual([]);
      expect(drawn).toBeGreaterThan(0.7 * seeds.length);
      expect(gpuHits).toBeGreaterThan(0);
      expect(evictions > 0).toBe(name === "tight");
    }
  });
}
