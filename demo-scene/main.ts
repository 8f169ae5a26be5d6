import type { Engine } from "@babylonjs/core/Engines/engine.js";
import { showInspector } from "questcache/inspector";
import { cached } from "./caching.js";
import { fetchArtSets, fetchContent, type Content } from "./content.js";
import { slowDownloads } from "./link/slow-downloads.js";
import { Play } from "./play.js";
import { race } from "./race/race.js";
import { cacheOptions, type Settings } from "./settings.js";
import { Controls } from "./ui/controls.js";
import { byId } from "./ui/dom.js";
import { showHud } from "./ui/hud.js";
import { Lab } from "./ui/lab.js";
import { createEngine } from "./view/engine.js";

type Activity = (content: Content, settings: Settings, signal: AbortSignal) => Promise<void>;

const canvas = byId<HTMLCanvasElement>("view");
const sets = await fetchArtSets();
const actions = { play: () => begin(newGame), race: () => begin(newRace) };
const lab = new Lab(sets, actions);
let engine: Engine | undefined;
let current = new AbortController();

for (const button of document.querySelectorAll<HTMLButtonElement>("[data-action]")) {
  button.onclick = actions[button.dataset.action as keyof typeof actions];
  button.disabled = false;
}
addEventListener("resize", () => engine?.resize());

/** Ends whatever is running and starts this. A failure, such as a mistake in the world, is shown. */
function begin(activity: Activity): void {
  current.abort();
  const { signal } = (current = new AbortController());
  const { settings } = lab;
  showCurtain("Loading…", false);
  fetchContent(sets, settings.art)
    .then((content) => (signal.aborted ? undefined : activity(content, settings, signal)))
    .catch((error: unknown) => {
      if (signal.aborted) return;
      current.abort();
      showCurtain(error instanceof Error ? error.message : String(error), true);
    });
}

async function newGame(content: Content, settings: Settings, signal: AbortSignal): Promise<void> {
  slowDownloads(settings);
  engine ??= createEngine(canvas, true);
  engine.setHardwareScalingLevel(1 / Math.min(devicePixelRatio, 2));
  const play = new Play(engine, content, { seed: randomSeed(), visit: 1 }, (scene, game) =>
    cached(scene, game, content.folder, cacheOptions(settings, "emberwake")),
  );
  const inspector = showInspector(play.supplier.cache, { open: innerWidth > 1100 });
  signal.addEventListener("abort", () => {
    inspector.dispose();
    play.dispose();
  });
  showHud(play);
  play.stage.scene.onAfterRenderObservable.add(() => {
    byId("curtain").hidden = play.startupMs !== undefined;
  });
  const controls = (play.driver = new Controls(play, canvas, signal));
  byId("bot").onclick = () => {
    play.driver = play.driver === controls ? play.bot : controls;
    play.game.goal = undefined;
    byId("bot").blur();
  };
  await play.run();
}

function newRace(content: Content, settings: Settings, signal: AbortSignal): Promise<void> {
  return race(content, settings, { seed: randomSeed(), seconds: lab.raceSeconds }, signal);
}

function showCurtain(message: string, offersChoice: boolean): void {
  byId("status").textContent = message;
  byId("choices").hidden = !offersChoice;
  byId("curtain").hidden = false;
}

function randomSeed(): number {
  return Math.floor(Math.random() * 1000);
}
