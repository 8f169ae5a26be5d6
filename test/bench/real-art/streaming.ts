import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { PROFILES } from "../../../src/util/profiles.js";
import { levelFiles, sceneryFiles, splitFiles } from "../../browser/harness/level-files.js";
import { distinctModels } from "../../browser/harness/models.js";
import { MANIFEST, packRelease } from "../../browser/harness/release.js";
import type { Body } from "../../browser/harness/server.js";
import { table } from "../report/markdown.js";
import { machine } from "../slow-browser.js";
import { inBrowser, median, warmScripts } from "./browser.js";

const [OBJECTS, SPACING] = [1000, 4];
/** A circle of this radius covers a tenth of the level. */
const VIEW_DISTANCE = SPACING * Math.sqrt(OBJECTS / 10 / Math.PI);
const FRAMES = 3000;

/** In the page: a run at 10 m/s among placements 20 m apart. Nothing is drawn. */
async function walk([count, frames]: number[]) {
  const side = Math.round(Math.sqrt(count));
  const placements = Array.from({ length: count }, (_, at) => ({
    model: `${at % 20}.glb`,
    position: [20 * ((at % side) - side / 2), 0, 20 * (Math.floor(at / side) - side / 2)],
  }));
  attach().setContext({ position: [0, 0, 0] });
  await modules.streaming.stream(cache, placements, { viewDistance: 100 }).ready;
  await cache.ready;
  const run = async (isWalking: boolean) => {
    for (let frame = 0; frame < frames; frame++) {
      if (isWalking) cache.setContext({ position: [frame / 6, 0, frame / 20] });
      if (isWalking) scene._frameId++;
      if (isWalking) scene.onBeforeRenderObservable.notifyObservers(scene);
      await sleep(4);
    }
  };
  Object.assign(window, { run });
}

declare const run: (isWalking: boolean) => Promise<void>;

function msPerFrame(count: number): Promise<number> {
  return inBrowser(async (open, server) => {
    server.put(distinctModels(20));
    const { page, cpuMs } = await open();
    await page.evaluate(walk, [count, FRAMES]);
    const times = [];
    for (const isWalking of [false, true]) {
      const before = await cpuMs();
      await page.evaluate((isWalking) => run(isWalking), isWalking);
      times.push((await cpuMs()) - before);
    }
    return (times[1] - times[0]) / FRAMES;
  });
}

const WAYS = ["loaded whole by Babylon", "streamed", "streamed and packed"] as const;

/** A first visit on `low-end`, until the first view is drawn. */
function timeToMove(files: Record<string, Body>, way: (typeof WAYS)[number]): Promise<number> {
  return inBrowser(
    async (open, server) => {
      server.put(files, server.folderHeaders);
      // Hosts compress JSON, though not models.
      for (const name of Object.keys(files).filter((name) => name.endsWith(".json"))) {
        server.put({ [name]: gzipSync(files[name]) }, { "content-encoding": "gzip" });
      }
      const { page, slowTo } = await open();
      await warmScripts(page);
      await slowTo!(PROFILES["low-end"]);
      return page.evaluate(
        async ({ isWhole, manifest, viewDistance }) => {
          const began = performance.now();
          if (isWhole) await load("whole.glb");
          else {
            attach({ manifest }).setContext({ position: [0, 0, 0] });
            await modules.streaming.stream(cache, "assets/split/placements.json", { viewDistance })
              .ready;
          }
          await draw();
          return performance.now() - began;
        },
        {
          isWhole: way === WAYS[0],
          manifest: way === WAYS[2] && MANIFEST,
          viewDistance: VIEW_DISTANCE,
        },
      );
    },
    { metered: true },
  );
}

/** The CPU time of a drawn frame with 5,000 GPU instances in view: in stock Babylon, and streamed. */
async function instanceFrames(): Promise<number[]> {
  const level = readFileSync(`${import.meta.dirname}/../../unit/cli/inputs/gpu-instances.gltf`);
  const files = await splitFiles("tufts.gltf", level);
  return inBrowser(async (open, server) => {
    server.put(files);
    const { page, cpuMs } = await open();
    const counts = await page.evaluate(async () => {
      const scenes = (modules.scenes = [createScene(), scene]);
      await B.ImportMeshAsync("tufts.gltf", scenes[0]);
      await modules.streaming.stream(attach(), "split/placements.json", { viewDistance: 1e4 })
        .ready;
      for (const own of scenes) await draw(Object.assign(own, { skipFrustumClipping: true }));
      return scenes.map(({ meshes }) =>
        meshes.reduce((sum: number, mesh: any) => sum + (mesh.thinInstanceCount ?? 0), 0),
      );
    });
    if (counts.some((count) => count !== 5000))
      throw new Error(`There are ${counts.join()} instances.`);
    const samples: number[][] = [[], []];
    for (let round = 0; round < 18; round++) {
      const before = await cpuMs();
      await page.evaluate(async (side) => {
        for (let frame = 0; frame < 50; frame++) {
          modules.scenes[side].render();
          await sleep(8);
        }
      }, round % 2);
      samples[round % 2].push(((await cpuMs()) - before) / 50);
    }
    return samples.map(median);
  });
}

export async function streaming(): Promise<string> {
  const { "whole.glb": whole, ...split } = await levelFiles(sceneryFiles(1), OBJECTS, SPACING);
  const files = { ...(await packRelease(split)).files, "whole.glb": whole };
  const rows = [];
  for (const way of WAYS) {
    rows.push([`First view, ${way}`, `${((await timeToMove(files, way)) / 1000).toFixed(1)} s`]);
  }
  for (const [side, ms] of (await instanceFrames()).entries()) {
    rows.push([`A drawn frame of 5,000 GPU instances, ${WAYS[side]}`, `${ms.toFixed(2)} ms`]);
  }
  for (const count of [10_000, 100_000]) {
    const label = `CPU time a frame, ${count.toLocaleString("en")} placements`;
    rows.push([label, `${(await msPerFrame(count)).toFixed(2)} ms`]);
  }
  return `${table(["", "Time"], rows)}\n\nIn ${machine()}.`;
}
