// One side of a race. It has a thread, a link and a database of its own.
import { cached } from "../caching.js";
import { slowDownloads } from "../link/slow-downloads.js";
import { Play } from "../play.js";
import { cacheOptions } from "../settings.js";
import { createEngine } from "../view/engine.js";
import type { Lap, LapOrder } from "./lap.js";

const REPORT_EVERY_MS = 200;
/** The two sides share the GPU, so neither may take all of it. */
const FRAMES_PER_SECOND = 30;

async function playLap(order: LapOrder): Promise<void> {
  const { canvas, content, settings, database, seed, seconds } = order;
  slowDownloads(settings);
  const engine = createEngine(canvas, true);
  engine.maxFPS = FRAMES_PER_SECOND;
  const play = new Play(engine, content, { seed, visit: 1 }, (scene, game) =>
    cached(scene, game, content.folder, cacheOptions(settings, database)),
  );
  const report = (isOver: boolean): void =>
    postMessage({
      waits: play.waits.all.filter(({ at }) => at > 0),
      startupMs: play.startupMs,
      playedMs: play.game.time,
      stats: play.supplier.cache.stats(),
      isOver,
    } satisfies Lap);
  const reports = setInterval(() => report(false), REPORT_EVERY_MS);
  play.driver = play.bot;
  await play.run(seconds);
  clearInterval(reports);
  report(true);
  play.supplier.cache.dispose();
}

addEventListener("message", ({ data }: MessageEvent<LapOrder>) => {
  playLap(data).catch(reportError);
});
