import type { Engine } from "@babylonjs/core/Engines/engine.js";
import { showInspector } from "questcache/inspector";
import { cached } from "./caching.js";
import { fetchArtSets, fetchContent, type ArtSets, type Content } from "./content.js";
import { slowDownloads, stopSlowing } from "./link/slow-downloads.js";
import { Play } from "./play.js";
import { race } from "./race/race.js";
import { cacheOptions } from "./settings.js";
import { Controls } from "./ui/controls.js";
import { followLoading, showCurtain } from "./ui/curtain.js";
import { byId, setText } from "./ui/dom.js";
import { showHud } from "./ui/hud.js";
import { Lab } from "./ui/lab.js";
import { createEngine } from "./view/engine.js";
import { newDatabase, storeEveryModel } from "./visit.js";

type Activity = "play" | "race";

const RETRY_MS = 2000;
const NO_TRAINED_FOLDER = "An address cannot hold a trained folder. Pick it again in the settings.";
const GAME_STARTS_AGAIN = "Your settings are kept. The quest, its trace and the cache start again.";
const RACE_STARTS_AGAIN = "Your settings and route are kept. The race starts again.";

const canvas = byId<HTMLCanvasElement>("view");
const opened = new URLSearchParams(location.search);
const sets = await artSetsOnceServed();
const lab = new Lab(sets, (button, hasChanged) => {
  if (button === "play" || button === "race") begin(button);
  else if (activity && hasChanged) begin(activity);
  else writeAddress();
});
let engine: Engine | undefined;
let activity: Activity | undefined;
let current = new AbortController();

const ACTIONS: Record<string, (button: HTMLElement) => unknown> = {
  play: () => begin("play"),
  race: () => begin("race"),
  "another-route"() {
    lab.takeAnotherRoute();
    begin("race");
  },
  copy: copyAddress,
};
for (const button of document.querySelectorAll<HTMLButtonElement>("[data-action]")) {
  button.onclick = () => ACTIONS[button.dataset.action ?? ""](button);
}
addEventListener("resize", () => engine?.resize());
followAddress();

async function artSetsOnceServed(): Promise<ArtSets> {
  for (;;) {
    try {
      return await fetchArtSets();
    } catch (error) {
      showCurtain(`${messageOf(error)} Trying again…`, "bar");
      await new Promise((wake) => setTimeout(wake, RETRY_MS));
    }
  }
}

/** An address that names a race starts it, unless it could not be the same race. */
function followAddress(): void {
  const notes = [...lab.refused, ...(opened.has("trained") ? [NO_TRAINED_FOLDER] : [])];
  const [navigation] = performance.getEntriesByType("navigation") as PerformanceNavigationTiming[];
  const isReload = navigation?.type === "reload";
  if (opened.get("start") === "race" && notes.length === 0) {
    return begin("race", isReload ? RACE_STARTS_AGAIN : undefined);
  }
  if (isReload && opened.has("start")) notes.unshift(GAME_STARTS_AGAIN);
  showCurtain(notes.join(" "), "choices");
  writeAddress();
}

function writeAddress(): void {
  const { query } = lab;
  if (activity) query.set("start", activity);
  history.replaceState(null, "", `?${query}`);
  setText(byId("in-force"), lab.summary);
  setText(
    byId("watch"),
    `Watch it race ${lab.settings.opponent === "lru" ? "LRU" : "plain Babylon"}`,
  );
}

async function copyAddress(button: HTMLElement): Promise<void> {
  try {
    await navigator.clipboard.writeText(location.href);
    setText(button, "Copied");
    setTimeout(() => setText(button, "Copy link"), RETRY_MS);
  } catch {
    // Only a secure page may use the clipboard.
    prompt("Copy this address:", location.href);
  }
}

/** Ends whatever is running and starts this. A failure, such as a mistake in the world, is shown. */
function begin(next: Activity, note = "A pink box is a model that is late."): void {
  current.abort();
  const { signal } = (current = new AbortController());
  const { settings, description, summary } = lab;
  activity = next;
  writeAddress();
  setText(byId("course"), `${summary}. ${note}`);
  showCurtain("Loading…", "bar");
  fetchContent(sets, settings.art)
    .then((content) => {
      signal.throwIfAborted();
      return next === "race"
        ? race(content, settings, description, signal)
        : newGame(content, signal);
    })
    .catch((error: unknown) => {
      if (signal.aborted) return;
      current.abort();
      activity = undefined;
      showCurtain(messageOf(error), "choices");
    });
}

async function newGame(content: Content, signal: AbortSignal): Promise<void> {
  const { settings } = lab;
  const options = cacheOptions(settings, await newDatabase());
  engine ??= createEngine(canvas, true);
  engine.setHardwareScalingLevel(1 / Math.min(devicePixelRatio, 2));
  stopSlowing();
  if (settings.visit === "return") await storeEveryModel(engine, content, options);
  signal.throwIfAborted();
  slowDownloads(settings);
  const play = new Play(engine, content, { seed: settings.route, visit: 1 }, (scene, game) =>
    cached(scene, game, content.folder, options),
  );
  const inspector = showInspector(play.supplier.cache, { open: innerWidth > 1100 });
  signal.addEventListener("abort", () => {
    inspector.dispose();
    play.dispose();
  });
  showHud(play);
  followLoading(play, signal);
  const controls = (play.driver = new Controls(play, canvas, signal));
  byId("bot").onclick = () => {
    play.driver = play.driver === controls ? play.bot : controls;
    play.game.goal = undefined;
  };
  await play.run();
}

function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
