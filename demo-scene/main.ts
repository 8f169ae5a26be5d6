import { showInspector } from "questcache/inspector";
import { cached, type Supplier } from "./caching.js";
import { chooseLink, dropStaleDatabases, fetchArtSets, fetchContent } from "./content.js";
import { Play } from "./play.js";
import type { Settings } from "./settings.js";
import { Controls } from "./ui/controls.js";
import { byId } from "./ui/dom.js";
import { showHud } from "./ui/hud.js";
import { Lab } from "./ui/lab.js";
import { raceResult, type Lap } from "./ui/race-result.js";
import { createEngine } from "./view/engine.js";

const canvas = byId<HTMLCanvasElement>("view");
const engine = createEngine(canvas, true);
const sets = await fetchArtSets();
const lab = new Lab(sets, { play: () => attempt(newGame), race: () => attempt(race) });
let current = new AbortController();

engine.setHardwareScalingLevel(1 / Math.min(devicePixelRatio, 2));
addEventListener("resize", () => engine.resize());
attempt(newGame);

/** Ends whatever is running and starts this. A failure, such as a mistake in the world, is shown. */
function attempt(activity: (signal: AbortSignal) => Promise<void>): void {
  current.abort();
  const { signal } = (current = new AbortController());
  activity(signal).catch((error: unknown) => {
    if (!signal.aborted) showCurtain(error instanceof Error ? error.message : String(error));
  });
}

async function newGame(signal: AbortSignal): Promise<void> {
  const play = await open(lab.settings, randomSeed(), "", signal);
  const controls = (play.driver = new Controls(play, canvas, signal));
  byId("bot").onclick = () => {
    play.driver = play.driver === controls ? play.bot : controls;
    play.game.goal = undefined;
    byId("bot").blur();
  };
  await play.run();
}

/** The bot plays the same seed twice, each time from empty tiers and with URLs never seen before. */
async function race(signal: AbortSignal): Promise<void> {
  const { settings, raceSeconds } = lab;
  const seed = randomSeed();
  const laps: Lap[] = [];
  for (const policy of [settings.policy, "lru" as const]) {
    const lap = new AbortController();
    const tag = `-race-${Date.now()}`;
    const play = await open(
      { ...settings, policy },
      seed,
      tag,
      AbortSignal.any([signal, lap.signal]),
    );
    const { cache } = play.supplier;
    byId("banner").textContent = `Race, lap ${laps.length + 1} of 2: ${policy}`;
    byId("banner").hidden = false;
    play.driver = play.bot;
    await play.run(raceSeconds);
    signal.throwIfAborted();
    const { startupMs = 0, cast } = play;
    laps.push({ name: policy, waits: cast.waits, startupMs, stats: cache.stats() });
    lap.abort();
  }
  lab.open(...raceResult(laps, raceSeconds));
  await newGame(signal);
}

/** Sets up a play with its interface, and takes both down when the signal aborts. */
async function open(
  settings: Settings,
  seed: number,
  tag: string,
  signal: AbortSignal,
): Promise<Play<Required<Supplier>>> {
  showCurtain("Loading…");
  byId("banner").hidden = true;
  chooseLink(settings.link);
  const content = await fetchContent(sets, settings.art, tag);
  signal.throwIfAborted();
  void dropStaleDatabases(sets, content.folder);
  const play = new Play(engine, content, { seed, visit: 1 }, (scene, game) =>
    cached(scene, game, content.folder, settings),
  );
  const inspector = showInspector(play.supplier.cache, { open: innerWidth > 1100 });
  showHud(play);
  play.stage.scene.onAfterRenderObservable.add(() => {
    byId("curtain").hidden = play.startupMs !== undefined;
  });
  signal.addEventListener("abort", () => {
    inspector.dispose();
    play.dispose();
  });
  return play;
}

function showCurtain(message: string): void {
  byId("status").textContent = message;
  byId("curtain").hidden = false;
}

function randomSeed(): number {
  return Math.floor(Math.random() * 1000);
}
