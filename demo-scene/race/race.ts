import type { Content } from "../content.js";
import { passingStore } from "../device/stores.js";
import type { Settings } from "../settings.js";
import { RacePanel } from "../ui/race-panel.js";
import { READY, type Lap, type LapOrder } from "./lap.js";

/** The bot plays one route on both sides at once. The second side is the opponent's. */
export async function race(
  content: Content,
  settings: Settings,
  description: string,
  signal: AbortSignal,
): Promise<void> {
  const store = await passingStore(signal);
  signal.throwIfAborted();
  const panel = new RacePanel(settings, description, signal);
  // The Vite plugin tells pages where the manifest is, but not workers.
  const manifest = new URL("packed/manifest.json", document.baseURI).href;
  const placeOf = (side: number): LapOrder["cache"] => ({ database: `${store}-${side}`, manifest });
  const orders: LapOrder[] = [
    { content, settings, cache: placeOf(0) },
    {
      content,
      settings: { ...settings, policy: "lru" },
      cache: settings.opponent === "plain" ? undefined : placeOf(1),
    },
  ];
  const laps: (Lap | undefined)[] = [undefined, undefined];
  const started: Worker[] = [];
  const stop = (): void => started.forEach((worker) => worker.terminate());

  await new Promise<void>((finish, fail) => {
    signal.addEventListener("abort", () => {
      stop();
      fail(signal.reason as Error);
    });
    const onLap = (side: number, lap: Lap): void => {
      panel.update(side, (laps[side] = lap));
      const isVoid = laps.every(Boolean) && laps.some((one) => one?.fault);
      if (isVoid) stop();
      if (isVoid || laps.every((one) => one?.isOver)) finish();
    };
    const whenReady = (order: LapOrder, side: number): Promise<Worker> => {
      const worker = new Worker(new URL("./lap-worker.ts", import.meta.url), { type: "module" });
      started.push(worker);
      worker.postMessage(order, order.canvas ? [order.canvas] : []);
      worker.onerror = ({ message }) =>
        fail(new Error(`A side of the race stopped: ${message ?? "its script did not load"}`));
      return new Promise((ready) => {
        worker.onmessage = ({ data }: MessageEvent<Lap | typeof READY>) =>
          data === READY ? ready(worker) : onLap(side, data);
      });
    };
    const sides = orders.map(async (order, side) => {
      const racer = whenReady({ ...order, canvas: panel.canvases[side] }, side);
      if (order.cache && settings.visit === "return") (await whenReady(order, side)).terminate();
      return racer;
    });
    // One side takes longer to get ready, and the race is to start for both at once.
    void Promise.all(sides).then((racers) => racers.forEach((racer) => racer.postMessage("go")));
  });
  panel.finish(laps as Lap[]);
}
