import type { Content } from "../content.js";
import type { Settings } from "../settings.js";
import { RacePanel } from "../ui/race-panel.js";
import { newDatabase } from "../visit.js";
import { READY, type Lap, type LapOrder } from "./lap.js";

/** The bot plays one route on both sides at once. The second side is the opponent's. */
export async function race(
  content: Content,
  settings: Settings,
  description: string,
  signal: AbortSignal,
): Promise<void> {
  const database = await newDatabase();
  signal.throwIfAborted();
  const panel = new RacePanel(settings, description, signal);
  // The Vite plugin tells pages where the manifest is, but not workers.
  const manifest = new URL("packed/manifest.json", document.baseURI).href;
  const laps: (Lap | undefined)[] = [undefined, undefined];
  const workers = laps.map(
    () => new Worker(new URL("./lap-worker.ts", import.meta.url), { type: "module" }),
  );
  let readyCount = 0;
  const stop = (): void => workers.forEach((worker) => worker.terminate());

  await new Promise<void>((finish, fail) => {
    signal.addEventListener("abort", () => {
      stop();
      fail(signal.reason as Error);
    });
    for (const [side, worker] of workers.entries()) {
      const isPlain = side === 1 && settings.opponent === "plain";
      const order: LapOrder = {
        canvas: panel.canvases[side],
        content,
        settings: side === 0 ? settings : { ...settings, policy: "lru" },
        cache: isPlain ? undefined : { database: `${database}-${side}`, manifest },
      };
      worker.postMessage(order, [order.canvas]);
      worker.onerror = ({ message }) =>
        fail(new Error(`A side of the race stopped: ${message ?? "its script did not load"}`));
      worker.onmessage = ({ data: lap }: MessageEvent<Lap | typeof READY>) => {
        if (lap === READY) {
          if (++readyCount === workers.length) workers.forEach((each) => each.postMessage("go"));
          return;
        }
        panel.update(side, (laps[side] = lap));
        const isVoid = laps.every(Boolean) && laps.some((one) => one?.fault);
        if (isVoid) stop();
        if (isVoid || laps.every((one) => one?.isOver)) finish();
      };
    }
  });
  panel.finish(laps as Lap[]);
}
