import type { Engine } from "@babylonjs/core/Engines/engine.js";
import { registerBuiltInLoaders } from "@babylonjs/loaders/dynamic.js";
import { showInspector } from "questcache/inspector";
import { cached } from "./caching.js";
import type { Content } from "./content.js";
import { keepRuntimeBeside, playerStore } from "./device/stores.js";
import { slowDownloads } from "./link/slow-downloads.js";
import { Play } from "./play.js";
import { cacheOptions, type Settings } from "./settings.js";
import { Controls } from "./ui/controls.js";
import { followLoading } from "./ui/curtain.js";
import { byId } from "./ui/dom.js";
import { showHud } from "./ui/hud.js";
import { Labels } from "./ui/labels.js";
import { showSoundButton } from "./ui/sound-button.js";
import { showVisit } from "./ui/visit-note.js";
import { startAudio } from "./view/audio.js";
import { createEngine } from "./view/engine.js";

export interface GameOrder {
  readonly content: Content;
  readonly settings: Settings;
  /** The imitated link, as the lab names it. */
  readonly linkName: string;
  /** Whether to begin with an empty store. */
  readonly isNewPlayer: boolean;
}

const canvas = byId<HTMLCanvasElement>("view");
let engine: Engine | undefined;

registerBuiltInLoaders();
addEventListener("resize", () => engine?.resize());

/** Lets a person play until the signal aborts. */
export async function newGame(order: GameOrder, signal: AbortSignal): Promise<void> {
  const { content, settings } = order;
  const { database, who } = await playerStore(order.isNewPlayer, signal);
  signal.throwIfAborted();
  const began = performance.now();
  engine ??= createEngine(canvas, true);
  engine.setHardwareScalingLevel(1 / Math.min(devicePixelRatio, 2));
  keepRuntimeBeside(database);
  slowDownloads({ ...settings, visit: who === "returning" ? "return" : "first" });
  const play = new Play(engine, content, { seed: settings.route, visit: 1 }, (scene, game) =>
    cached(scene, game, content.folder, cacheOptions(settings, database)),
  );
  const inspector = showInspector(play.supplier.cache, { open: innerWidth > 1100 });
  signal.addEventListener("abort", () => {
    inspector.dispose();
    play.dispose();
  });
  const labels = new Labels(play);
  showHud(play, labels);
  followLoading(play, signal, () => showVisit(play, who, order.linkName, began));
  const sounds = showSoundButton(startAudio(play.game, content.sounds, signal), signal);
  const controls = (play.driver = new Controls(play, labels, canvas, signal));
  byId("bot").onclick = () => {
    play.driver = play.driver === controls ? play.bot : controls;
    play.game.goal = undefined;
  };
  await play.run(Infinity, sounds);
}
