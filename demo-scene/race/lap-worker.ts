// One side of a race, or the visit before it. It has a thread, a link and a database of its own.
import { registerBuiltInLoaders } from "@babylonjs/loaders/dynamic.js";
import type { QuestCacheError } from "questcache";
import { cached } from "../caching.js";
import { keepRuntimeBeside } from "../device/stores.js";
import { slowDownloads } from "../link/slow-downloads.js";
import { plainBabylon } from "../plain-babylon.js";
import { Play } from "../play.js";
import { cacheOptions } from "../settings.js";
import { createEngine } from "../view/engine.js";
import { storeEveryFile } from "./earlier-visit.js";
import { LapMeter } from "./lap-meter.js";
import { READY, type Lap, type LapOrder } from "./lap.js";

const REPORT_EVERY_MS = 200;
/** The two sides share the GPU, so neither may take all of it. */
const FRAMES_PER_SECOND = 30;
/** These follow from the settings or the machine, and hold for both sides alike. */
const FAIR_WARNINGS = ["budget", "unsupported", "storage"];

async function playLap({ canvas, content, settings, cache: place }: LapOrder): Promise<void> {
  let fault: string | undefined;
  const onWarning = ({ code, url, message }: QuestCacheError): void => {
    // On a busy machine the manifest may be late. Downloads change to parts once it is there.
    const isManifestLate = code === "stale" && url?.endsWith("manifest.json");
    if (!FAIR_WARNINGS.includes(code) && !isManifestLate) fault ??= message;
  };
  const options = place && { ...cacheOptions(settings, place.database), ...place, onWarning };
  if (place) keepRuntimeBeside(place.database);
  if (!canvas) {
    if (options) await storeEveryFile(content, options);
    return postMessage(READY);
  }
  const engine = createEngine(canvas, true);
  engine.maxFPS = FRAMES_PER_SECOND;
  postMessage(READY);
  await nextMessage();

  const goAt = performance.now();
  const traffic = slowDownloads(settings, !options);
  const play = new Play(engine, content, { seed: settings.route, visit: 1 }, (scene, game) =>
    options
      ? cached(scene, game, content.folder, options)
      : plainBabylon(scene, game, content.folder),
  );
  const meter = new LapMeter(play, traffic, goAt);
  let read = (): ReturnType<LapMeter["read"]> => meter.read();
  const report = (isOver: boolean): void => {
    fault ??= traffic.stalls.fault ?? play.groundFailure;
    if (play.waits.failures > 0) fault ??= play.waits.lastFailure ?? "A model failed to load.";
    postMessage({ ...read(), fault, isOver } satisfies Lap);
  };
  const reports = setInterval(() => report(false), REPORT_EVERY_MS);
  play.driver = play.bot;
  await play.run(settings.seconds);
  const final = read();
  read = () => final;
  // A download that hung just before the end would otherwise pass for a slow one.
  await traffic.stalls.answered();
  clearInterval(reports);
  report(true);
  play.supplier.cache?.dispose();
}

function nextMessage<T>(): Promise<T> {
  return new Promise((resolve) =>
    addEventListener("message", ({ data }: MessageEvent<T>) => resolve(data), { once: true }),
  );
}

registerBuiltInLoaders();
nextMessage<LapOrder>().then(playLap).catch(reportError);
