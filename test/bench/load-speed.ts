// Measures the plugin against stock Babylon in one run: npx tsx test/bench/load-speed.ts
import { chromium, type Page } from "@playwright/test";
import { cpus } from "node:os";
import { table, verdict } from "./report/markdown.js";
import { publish } from "./report/publish.js";
import { PROFILES } from "../../src/core/profiles.js";
import { chromiumOptions } from "../support/chromium.js";
import { hasSharedData, NO_SHARED_DATA } from "../support/shared-data.js";
import { bundle } from "../browser/harness/bundle.js";
import { openGame, PAGE_ENTRY } from "../browser/harness/index.js";
import { Model } from "../browser/harness/models.js";
import { TestServer } from "../browser/harness/server.js";

const KNIGHT = "shared/kaykit/characters/Knight.glb";
const PROP = "shared/kaykit/dungeon/chest.glb";
const ROUNDS = Number(process.env.ROUNDS ?? 15);
const FRAMES = 1800;

/** Median milliseconds until each call resolves. The arms take turns, after a round to warm up. */
async function timeLoads(page: Page) {
  const session = await page.context().newCDPSession(page);
  await session.send("Emulation.setCPUThrottlingRate", { rate: PROFILES["low-end"].cpuSlowdown });
  return page.evaluate(
    async ({ knight, prop, rounds }) => {
      const stock = createScene();
      await attach().ready;
      const times: Record<string, number[]> = {};
      const time = async (arm: string, scene: any, start: () => Promise<any>) => {
        await sleep(200);
        const began = performance.now();
        const copy = await start();
        (times[arm] ??= []).push(performance.now() - began);
        // Reading the pixels leaves the GPU idle for the next arm.
        await pixels(scene);
        if (copy.release) return copy.release();
        copy.meshes[0].dispose(false, true);
        for (const part of [...copy.animationGroups, ...copy.skeletons]) part.dispose();
      };
      for (const [name, url] of Object.entries({ knight, prop })) {
        for (let round = 0; round <= rounds; round++) {
          await time(`stock first ${name}`, stock, () =>
            B.ImportMeshAsync(`${url}?s${round}`, stock),
          );
          await time(`first ${name}`, scene, () => load(`${url}?c${round}`));
          await cache.clear();
        }
      }
      // A live copy keeps stock's texture and shaders warm, which is the best case for it.
      (await B.ImportMeshAsync(knight, stock)).meshes[0].position.x = 1;
      for (let round = 0; round <= rounds; round++) {
        await time("stock again", stock, () => B.ImportMeshAsync(knight, stock));
        await time("import again", scene, () => load(knight));
        await time("spawn again", scene, () => cache.spawn(knight));
      }
      const median = (values: number[]) => values.slice(1).sort((a, b) => a - b)[rounds >> 1];
      return Object.fromEntries(
        Object.entries(times).map(([arm, values]) => [arm, median(values)]),
      );
    },
    { knight: KNIGHT, prop: PROP, rounds: ROUNDS },
  );
}

/** Main-thread CPU milliseconds a frame while a player runs a quest. Nothing is drawn. */
async function timeFrames(page: Page) {
  const session = await page.context().newCDPSession(page);
  await session.send("Performance.enable", { timeDomain: "threadTicks" });
  const busyMs = async () => {
    const { metrics } = await session.send("Performance.getMetrics");
    return 1000 * metrics.find(({ name }) => name === "TaskDuration")!.value;
  };
  const perFrame = async (play: () => Promise<void>) => {
    const before = await busyMs();
    await play();
    return ((await busyMs()) - before) / FRAMES;
  };
  const emptyLoop = await perFrame(() =>
    page.evaluate(async (frames) => {
      for (let frame = 0; frame < frames; frame++) await sleep(1000 / 60);
    }, FRAMES),
  );
  const state = await page.evaluate(async () => {
    await attach({ policy: "learned", gpuBudget: "1GB", timeoutMs: 1e7 }).ready;
    const spots = Array.from({ length: 55_000 }, (_, index) => ({
      id: index < 1000 ? `near.glb?${index}` : `far.glb?${index}`,
      sites: [{ position: [(index * 7919) % 4001, 0, (index * 104_729) % 3989] }],
    }));
    for (let at = 0; at < 1000; at += 20) {
      await Promise.all(spots.slice(at, at + 20).map(({ id }) => use(id)));
    }
    cache.describe(spots);
    await sleep(2000);
    return [cache.stats().policy.name, cache.inspect().gpu.assets().length].join();
  });
  if (state !== "learned,1000") throw new Error(`Expected learned,1000 but got ${state}.`);
  const quest = await perFrame(() =>
    page.evaluate(async (frames) => {
      for (let frame = 0; frame < frames; frame++) {
        const x = 1000 + frame / 6;
        cache.setContext({ position: [x, 0, 2000] });
        if (frame % 600 === 0) {
          const waypoints = [
            [x + 300, 0, 2000],
            [x + 300, 0, 2400],
          ];
          cache.setContext({
            viewDistance: 100,
            quests: [{ id: "errand", step: frame, waypoints }],
          });
        }
        if (frame % 30 === 0) (await cache.spawn(`near.glb?${frame % 1000}`)).release();
        await sleep(1000 / 60);
      }
    }, FRAMES),
  );
  return quest - emptyLoop;
}

if (!hasSharedData) throw new Error(`This benchmark ${NO_SHARED_DATA}.`);
const server = await new TestServer(await bundle(PAGE_ENTRY)).start();
server.put({ "near.glb": new Model("near").glb() });
// The policy plans prefetches, but none arrives: parsing is Babylon's work, not the cache's.
server.faults.set("/far.glb", () => {});
const browser = await chromium.launch(await chromiumOptions());

async function inNewPage<T>(measure: (page: Page) => Promise<T>) {
  const page = await browser.newPage();
  // tsx wraps named functions in this helper, also those that are sent to the page.
  await page.addInitScript("window.__name = (value) => value");
  await openGame(page, server);
  return measure(page).finally(() => page.close());
}

try {
  const ms = await inNewPage(timeLoads);
  const frameMs = await inNewPage(timeFrames);
  const times = (...arms: string[]) => arms.map((arm) => `${ms[arm].toFixed(1)} ms`);
  const faster = (label: string, arm: string, goal: number) => {
    const ratio = ms["stock again"] / ms[arm];
    return [
      label,
      ...times("stock again", arm),
      `${ratio.toFixed(0)}× faster`,
      `${goal}×: ${verdict(ratio >= goal)}`,
    ];
  };
  const first = (label: string, arm: string) => {
    const ratio = ms[arm] / ms[`stock ${arm}`];
    return [
      label,
      ...times(`stock ${arm}`, arm),
      `${ratio.toFixed(2)}× the time`,
      `1.1×: ${verdict(ratio <= 1.1)}`,
    ];
  };
  const rows = [
    faster("Repeated `ImportMeshAsync`, Knight.glb", "import again", 10),
    faster("Repeated `spawn`, Knight.glb", "spawn again", 50),
    first("First load, Knight.glb", "first knight"),
    first("First load, chest.glb", "first prop"),
    [
      "Main-thread work a frame",
      "",
      `${frameMs.toFixed(2)} ms`,
      "",
      `0.5 ms: ${verdict(frameMs < 0.5)}`,
    ],
  ];
  const machine = `Medians of ${ROUNDS}, on Chromium ${browser.version()} with software WebGL and ${cpus().length} cores of ${cpus()[0].model}.`;
  const speed = `${table(["Case", "Stock", "QuestCache", "Ratio", "Goal"], rows)}\n\n${machine}`;
  if (process.argv.includes("--publish")) {
    await publish(new URL("../../docs/integration.md", import.meta.url), { blocks: { speed } });
  } else console.log(speed);
} finally {
  await browser.close();
  server.close();
}
