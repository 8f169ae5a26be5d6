import { PROFILES } from "../../../src/util/profiles.js";
import { levelFiles, sceneryFiles } from "../../browser/harness/level-files.js";
import { distinctModels } from "../../browser/harness/models.js";
import { table } from "../report/markdown.js";
import { machine } from "../slow-browser.js";
import { inBrowser } from "./browser.js";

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

/** A first visit on `low-end`, until the first view is drawn. */
function timeToMove(files: Record<string, Buffer>, isStreamed: boolean): Promise<number> {
  return inBrowser(
    async (open, server) => {
      server.put(files, server.folderHeaders);
      const { page, slowTo } = await open();
      await slowTo!(PROFILES["low-end"]);
      return page.evaluate(
        async ({ isStreamed, viewDistance }) => {
          const began = performance.now();
          if (isStreamed) {
            attach().setContext({ position: [0, 0, 0] });
            await modules.streaming.stream(cache, "split/placements.json", { viewDistance }).ready;
          } else await load("whole.glb");
          await draw();
          return performance.now() - began;
        },
        { isStreamed, viewDistance: VIEW_DISTANCE },
      );
    },
    { metered: true },
  );
}

export async function streaming(): Promise<string> {
  const files = await levelFiles(sceneryFiles(1), OBJECTS, SPACING);
  const rows = [];
  for (const isStreamed of [false, true]) {
    const seconds = (await timeToMove(files, isStreamed)) / 1000;
    rows.push([
      `First view, ${isStreamed ? "streamed" : "loaded whole by Babylon"}`,
      `${seconds.toFixed(1)} s`,
    ]);
  }
  for (const count of [10_000, 100_000]) {
    const label = `CPU time a frame, ${count.toLocaleString("en")} placements`;
    rows.push([label, `${(await msPerFrame(count)).toFixed(2)} ms`]);
  }
  return `${table(["", "Time"], rows)}\n\nIn ${machine()}.`;
}
