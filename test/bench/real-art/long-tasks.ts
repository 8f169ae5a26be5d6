import { readdirSync } from "node:fs";
import { sharedPath } from "../../support/shared-data.js";
import { PROFILES } from "../../../src/util/profiles.js";
import { machine } from "../slow-browser.js";
import { inBrowser } from "./browser.js";

const FOLDERS = ["kaykit/characters", "creatures", "gltf-samples"].concat(
  ["gear", "dungeon", "medieval"].map((name) => `kaykit/${name}`),
);

/** In the page: the longest task of each prefetch and its warm-up, or 0 if none was over 50 ms. */
async function prefetchEach(urls: string[]) {
  const longest = [];
  let tasks: PerformanceEntry[] = [];
  new PerformanceObserver((list) => tasks.push(...list.getEntries())).observe({ type: "longtask" });
  for (const url of urls) {
    await cache.prefetch(url);
    await cache.settled();
    await until(() => engine.areAllEffectsReady());
    await sleep(100);
    longest.push(Math.max(0, ...tasks.map(({ duration }) => duration)));
    tasks = [];
  }
  return longest;
}

/** Prefetches every model from the network, with the CPU slowed. */
export function longTasks(): Promise<string> {
  return inBrowser(async (open) => {
    const { page, devtools } = await open();
    // A game has drawn a model of its own before anything is prefetched.
    await page.evaluate(async () => {
      await attach({ gpuBudget: "24MB" }).ready;
      await load("samples/textures/webp.glb");
      await draw();
      engine.runRenderLoop(() => scene.render());
      engine.maxFPS = 10;
    });
    await devtools.send("Emulation.setCPUThrottlingRate", {
      rate: PROFILES["low-end"].cpuSlowdown,
    });
    const folders = FOLDERS.filter((folder) => folder.match(process.env.MODELS ?? ""));
    const urls = folders.flatMap(modelsIn);
    const longest = await page.evaluate(prefetchEach, urls);
    const over = urls.flatMap((url, at) => (longest[at] > 0 ? `${url}: ${longest[at]} ms` : []));
    console.error(over.join("\n"));
    const worst = over.length > 0 ? `, and the longest takes ${Math.max(...longest)} ms` : "";
    return `Of ${urls.length} prefetches, ${over.length} make a task over 50 ms${worst}. In ${machine()}.`;
  });
}

function modelsIn(folder: string): string[] {
  return (readdirSync(sharedPath("assets", folder), { recursive: true }) as string[])
    .filter((path) => /\.(glb|gltf)$/.test(path))
    .sort()
    .map((path) => `shared/${folder}/${path}`);
}
