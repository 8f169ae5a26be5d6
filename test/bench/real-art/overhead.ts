import { Model } from "../../browser/harness/models.js";
import { machine } from "../slow-browser.js";
import { inBrowser, type Tab } from "./browser.js";

const FRAMES = 1800;

/** Main-thread CPU milliseconds a frame while a player runs a quest. Nothing is drawn. */
async function timeFrames({ page, cpuMs: busyMs }: Tab) {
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

export function overhead(): Promise<string> {
  return inBrowser(async (open, server) => {
    server.put({ "near.glb": new Model("near").glb() });
    // The policy plans prefetches, but none arrives: parsing is Babylon's work, not the cache's.
    server.faults.set("/far.glb", () => {});
    const ms = await timeFrames(await open());
    return `**${ms.toFixed(2)} ms** a frame, in ${machine()}.`;
  });
}
