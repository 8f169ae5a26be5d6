import type { Content } from "../content.js";
import type { Settings } from "../settings.js";
import { RacePanel } from "../ui/race-panel.js";
import type { Lap, LapOrder } from "./lap.js";

const DATABASE_PREFIX = "emberwake-race-";

/** The bot plays one seed on both sides at once, each as a first visit. The second side is LRU's. */
export async function race(
  content: Content,
  settings: Settings,
  { seed, seconds }: Pick<LapOrder, "seed" | "seconds">,
  signal: AbortSignal,
): Promise<void> {
  for (const { name } of await indexedDB.databases()) {
    if (name?.startsWith(DATABASE_PREFIX)) indexedDB.deleteDatabase(name);
  }
  signal.throwIfAborted();
  const panel = new RacePanel(settings, seconds, signal);
  const sides = [settings, { ...settings, policy: "lru" as const }].map((own, side) => {
    const database = `${DATABASE_PREFIX}${Date.now()}-${side}`;
    const order = { canvas: panel.canvases[side], content, settings: own, database, seed, seconds };
    return playInWorker(order, (lap) => panel.update(side, lap), signal);
  });
  panel.finish(await Promise.all(sides));
}

function playInWorker(
  order: LapOrder,
  onReport: (lap: Lap) => void,
  signal: AbortSignal,
): Promise<Lap> {
  const worker = new Worker(new URL("./lap-worker.ts", import.meta.url), { type: "module" });
  worker.postMessage(order, [order.canvas]);
  return new Promise((resolve, reject) => {
    signal.addEventListener("abort", () => {
      worker.terminate();
      reject(signal.reason as Error);
    });
    worker.onerror = ({ message }) =>
      reject(new Error(`The race needs WebGL in a worker, and failed: ${message ?? "no script"}`));
    worker.onmessage = ({ data: lap }: MessageEvent<Lap>) => {
      onReport(lap);
      if (lap.isOver) resolve(lap);
    };
  });
}
