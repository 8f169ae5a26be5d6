import { expect, test } from "../../src/playwright/index.js";
import { bundle } from "../browser/harness/bundle.js";
import { openGame, PAGE_ENTRY } from "../browser/harness/index.js";
import { distinctModels } from "../browser/harness/models.js";
import { TestServer } from "../browser/harness/server.js";

let server: TestServer;

test.beforeAll(async () => {
  server = await new TestServer(await bundle(PAGE_ENTRY)).start();
  server.put({ ...distinctModels(2), "data.bin": Buffer.alloc(50_000) });
});
test.afterAll(() => server.close());

test.use({ deviceProfile: { bitsPerSecond: 1e6, roundTripMs: 50 }, cachePolicy: "nearest" });

test("a reading counts every load since the reset, under the chosen policy", async ({
  page,
  latency,
}, info) => {
  await openGame(page, server);
  await expect(latency.read()).rejects.toThrow(/QuestCache.attach/);
  await page.evaluate(() => attach().ready.then(() => use("0.glb")));
  await latency.reset();
  await page.evaluate(() =>
    Promise.all([load("0.glb"), cache.spawn("1.glb"), failure(load("none.glb"))]).then(() => {}),
  );
  const reading = await latency.read();
  expect(reading).toMatchObject({
    policy: "nearest",
    requests: 3,
    failures: 1,
    gpuHits: 1,
    networkLoads: 1,
  });
  expect(reading.waits.map(({ outcome }) => outcome)).toEqual(["drawn", "drawn", "failed"]);
  expect(reading.peakGpuBytes).toBeGreaterThan(40_000);
  expect(info.attachments.map(({ name }) => name)).toEqual(["latency.json", "latency.svg"]);
});

test("a worker's downloads cross the slow link", async ({ page, slowLink }) => {
  await page.goto(server.origin);
  await page.evaluate(() => {
    const script = `fetch("${origin}/data.bin").then((answer) => answer.blob()).then(postMessage)`;
    const worker = new Worker(URL.createObjectURL(new Blob([script])));
    return new Promise((resolve) => (worker.onmessage = () => resolve(true)));
  });
  expect(slowLink!.sentBytes).toBe(50_000);
});
