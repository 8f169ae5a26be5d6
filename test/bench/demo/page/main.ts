// Code is not what this measures, so the loader is there before the link is slowed.
import "@babylonjs/loaders/glTF/2.0/index.js";
import { cached } from "../../../../demo-scene/caching.js";
import { fetchArtSets, fetchContent } from "../../../../demo-scene/content.js";
import { TICK_MS } from "../../../../demo-scene/game/game.js";
import { Play } from "../../../../demo-scene/play.js";
import { BUDGETS } from "../../../../demo-scene/settings.js";
import { createEngine } from "../../../../demo-scene/view/engine.js";
import { ARMS, type Entry } from "../arms.js";
import { stock } from "./stock.js";

/** Rendering is in software, so frames are few and small, lest they swamp the loads. */
const FRAMES_PER_SECOND = 10;
const SAMPLE_MS = 250;

export type Prepare = typeof prepare;

/** Sets the scene. The CPU is slowed between this and `run`, which makes the first request. */
async function prepare(entry: Entry) {
  const canvas = document.querySelector("canvas")!;
  const engine = createEngine(canvas, false);
  engine.maxFPS = FRAMES_PER_SECOND;
  // It times models only.
  const content = { ...(await fetchContent(await fetchArtSets(), entry.art)), ground: undefined };
  const arm = ARMS[entry.arm];
  const play = new Play(engine, content, entry, (scene, game) =>
    "policy" in arm
      ? cached(scene, game, content.folder, { ...arm, ...BUDGETS[entry.art] })
      : stock(scene, game, content.folder, arm.offline),
  );
  play.driver = play.bot;
  const { cache } = play.supplier;

  async function run() {
    const began = performance.now();
    let learnedAfterMs: number | undefined;
    const sampling = setInterval(() => {
      if (cache?.stats().policy.name === "learned") learnedAfterMs ??= performance.now() - began;
    }, SAMPLE_MS);
    // The kit's reading starts with the first tick, after the loading screen.
    play.game.watchers.push({
      onMove: () => play.game.time === TICK_MS && questcacheProbe.reset(),
    });
    await play.run(entry.seconds);
    if (entry.untilReady) await cache?.ready;
    clearInterval(sampling);
    return {
      waits: play.waits.all,
      failed: play.waits.failures,
      stats: cache?.stats(),
      startupMs: play.startupMs!,
      learnedAfterMs,
      frames: engine.frameId,
    };
  }

  /** Lets the cache save what it has learned, as closing the tab would. */
  async function leave() {
    play.dispose();
    await new Promise((wake) => setTimeout(wake, 300));
  }

  return { run, leave };
}

Object.assign(window, { prepare });
