import { expect, test } from "questcache/playwright";

test.use({ deviceProfile: "low-end", cachePolicy: process.env.CACHE_POLICY });

test("a return visit downloads no model", async ({ page, latency }) => {
  await page.goto(process.env.GAME_URL);
  await page.evaluate(() => window.outcome);
  await latency.returnVisit();
  await page.evaluate(() => window.outcome);
  expect(await latency.read()).toMatchObject({ requests: 2, gpuHits: 1, networkLoads: 0 });
});
