import { readFileSync } from "node:fs";
import { join } from "node:path";
import type { Page } from "@playwright/test";
import { corridor, CORRIDOR } from "../unit/papers/corridor.js";
import { expect, test } from "./harness/index.js";
import { distinctModels } from "./harness/models.js";

const PAPERS = join(import.meta.dirname, "../unit/papers");
/** Room for three of `distinctModels`, and not for four. */
const GPU_BUDGET = 80_000;

test.use({ modules: { papers: join(PAPERS, "entries.ts") } });

test.beforeEach(async ({ server, open }) => {
  server.put(distinctModels(30));
  await open();
});

/** Walks the corridor that the fixtures were trained on, and lets the policy think at each step. */
function walk(page: Page, method: string) {
  const settings = { method, events: corridor(), gpuBudget: GPU_BUDGET, ...CORRIDOR };
  return page.evaluate(async ({ method, events, gpuBudget, viewDistance }) => {
    const policy = modules.papers[method]({ model: method });
    const work: Promise<unknown>[] = [];
    const start = policy.start.bind(policy);
    const watched = (host: any) => ({
      track: { value: (job: Promise<unknown>) => (work.push(job), host.track(job)) },
    });
    policy.start = (host: any) => start(Object.create(host, watched(host)));
    // The walk takes six minutes of the cache's time, which is skipped instead of waited for.
    const now = performance.now.bind(performance);
    let skipped = 0;
    performance.now = () => now() + skipped;
    attach({ policy, gpuBudget });
    await cache.ready;
    cache.setContext({ viewDistance });
    for (const event of events) {
      if ("t" in event) skipped = event.t;
      if (event.type === "context")
        cache.setContext({ position: event.position, quests: event.quests });
      else if (event.type === "use") await use(event.id);
      // Longer than the frame that `sequence` waits before it consults its model.
      await sleep(20);
      await Promise.all(work);
      await cache.settled();
    }
    return { ...cache.stats(), warnings };
  }, settings);
}

for (const { method, hits, prefetches } of [
  { method: "imitation", hits: 12, prefetches: true },
  { method: "reinforcement", hits: 4, prefetches: false },
  { method: "sequence", hits: 15, prefetches: true },
]) {
  test(`${method} runs in the ONNX worker, and hits on a walk where LRU never does`, async ({
    page,
    server,
  }) => {
    for (const file of ["policy.onnx", "policy.json"]) {
      server.put({ [`${method}/${file}`]: readFileSync(join(PAPERS, "fixtures", method, file)) });
    }
    const stats = await walk(page, method);
    expect(stats).toMatchObject({
      policy: { name: method },
      warnings: [],
      requests: CORRIDOR.steps,
    });
    expect(stats.gpuHits).toBeGreaterThanOrEqual(hits);
    expect(stats.prefetches > 0).toBe(prefetches);
    expect(stats.gpu.bytes).toBeLessThanOrEqual(GPU_BUDGET);
  });
}

test("a missing model folder gives one warning, and LRU serves the walk", async ({ page }) => {
  expect(await walk(page, "imitation")).toMatchObject({
    policy: { name: "lru" },
    requests: CORRIDOR.steps,
    gpuHits: 0,
    warnings: [{ code: "model", message: expect.stringContaining("imitation/policy.json") }],
  });
});

test("hybrid keeps an evergreen model through an event that flushes LRU", async ({ page }) => {
  const hits = await page.evaluate(async (gpuBudget) => {
    const isShortLived = ({ id }: any) => !id.endsWith("/0.glb");
    const results = [];
    for (const policy of ["lru", modules.papers.hybrid({ isShortLived })]) {
      attach({ policy, gpuBudget });
      await cache.ready;
      for (const model of [0, 0, 0, 0, 1, 2, 3, 4, 5]) await use(`${model}.glb`);
      const before = cache.stats().gpuHits;
      await use("0.glb");
      results.push(cache.stats().gpuHits - before);
      cache.dispose();
    }
    return results;
  }, GPU_BUDGET);
  expect(hits).toEqual([0, 1]);
});

test("time-q remembers an evening's raid over a reload, and loads it ahead the next evening", async ({
  page,
  open,
}) => {
  const visit = (date: string, models: string[]) =>
    page.evaluate(
      async ({ date, models }) => {
        const [real, offset] = [Date.now, Date.parse(date) - Date.now()];
        Date.now = () => real() + offset;
        attach({ policy: modules.papers.timeQ() });
        await cache.ready;
        await cache.settled();
        for (const model of models) await use(model);
        const stats = cache.stats();
        cache.dispose();
        // A later read of the store waits for the table's write.
        await attach().ready;
        return stats;
      },
      { date, models },
    );
  const raid = ["0.glb", "0.glb", "0.glb"];
  expect(await visit("2030-01-01T20:10:00Z", raid)).toMatchObject({ prefetches: 0, gpuHits: 2 });
  await open();
  expect(await visit("2030-01-02T09:10:00Z", [])).toMatchObject({ prefetches: 0 });
  await open();
  expect(await visit("2030-01-02T20:10:00Z", raid)).toMatchObject({ prefetches: 1, gpuHits: 3 });
});

test("fairShare keeps the quest's model while a crowd's cosmetics come and go", async ({
  page,
}) => {
  const hits = await page.evaluate(async (gpuBudget) => {
    const urls = Array.from({ length: 16 }, (_, model) => `${model}.glb`);
    const results = [];
    for (const fairShare of [undefined, modules.papers.fairShare]) {
      attach({ gpuBudget: 3 * gpuBudget, fairShare });
      cache.describe(urls.map((id, at) => ({ id, group: at === 0 ? "quest" : "cosmetic" })));
      for (const url of [...urls, urls[0]]) await use(url);
      results.push(cache.stats().gpuHits);
      cache.dispose();
    }
    return results;
  }, GPU_BUDGET);
  expect(hits).toEqual([0, 1]);
});
