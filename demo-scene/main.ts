import { fetchArtSets, fetchContent, type ArtSets } from "./content.js";
import { recall } from "./device/notes.js";
import { newGame } from "./new-game.js";
import { race } from "./race/race.js";
import type { Activity, Settings } from "./settings.js";
import { showCurtain } from "./ui/curtain.js";
import { byId, messageOf, setText } from "./ui/dom.js";
import { Lab } from "./ui/lab.js";

const RETRY_MS = 2000;
const NO_TRAINED_FOLDER = "An address cannot hold a trained folder. Pick it again in the settings.";
const GAME_STARTS_AGAIN = "Your settings are kept. The quest starts again.";
const RACE_STARTS_AGAIN = "Your settings and route are kept. The race starts again.";
/** Marks the history entry of a game or race. The entry before it is the title page's. */
const PAST_TITLE = "past the title page";

const opened = new URLSearchParams(location.search);
const sets = await artSetsOnceServed();
let activity: Activity | undefined;
let current = new AbortController();
const lab = new Lab(sets, {
  running: () => activity,
  onSubmit(button, restarts) {
    if (button !== "apply") ACTIONS[button]();
    else if (activity && restarts) begin(activity);
    else writeAddress();
  },
});

const ACTIONS: Record<string, () => unknown> = {
  play: () => begin("play"),
  "new-player": () => begin("play", { isNewPlayer: true }),
  race: () => begin("race"),
  "race-plain": () => raceAgainst("plain"),
  "race-lru": () => raceAgainst("lru"),
  "another-route"() {
    lab.takeAnotherRoute();
    begin("race");
  },
  copy: copyAddress,
};
for (const button of document.querySelectorAll<HTMLButtonElement>("[data-action]")) {
  button.onclick = ACTIONS[button.dataset.action ?? ""];
}
addEventListener("popstate", () => {
  const start = new URLSearchParams(location.search).get("start");
  lab.close();
  if (start === "play" || start === "race") begin(start);
  else showTitle("");
});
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
    return begin("race", { note: isReload ? RACE_STARTS_AGAIN : undefined });
  }
  if (isReload && opened.has("start")) notes.unshift(GAME_STARTS_AGAIN);
  showTitle(notes.join(" "));
}

/** Ends whatever is running. */
function showTitle(message: string): void {
  current.abort();
  activity = undefined;
  byId("new-player").hidden = !recall("player");
  showCurtain(message, "choices");
  writeAddress();
}

function writeAddress(): void {
  const { query } = lab;
  if (activity && history.state !== PAST_TITLE) {
    history.replaceState(null, "", `?${query}`);
    history.pushState(PAST_TITLE, "");
  }
  if (activity) query.set("start", activity);
  history.replaceState(history.state, "", `?${query}`);
}

async function copyAddress(): Promise<void> {
  try {
    await navigator.clipboard.writeText(location.href);
    setText(byId("copy"), "Copied");
    setTimeout(() => setText(byId("copy"), "Copy link"), RETRY_MS);
  } catch {
    // Only a secure page may use the clipboard.
    prompt("Copy this address:", location.href);
  }
}

function raceAgainst(opponent: Settings["opponent"]): void {
  lab.choose("opponent", opponent);
  begin("race");
}

/** Ends whatever is running and starts this. A failure, such as a mistake in the world, is shown. */
function begin(
  next: Activity,
  { note, isNewPlayer = false }: { note?: string | undefined; isNewPlayer?: boolean } = {},
): void {
  current.abort();
  const { signal } = (current = new AbortController());
  const { settings, description } = lab;
  const linkName = lab.shown("link");
  activity = next;
  writeAddress();
  note ??= "A pink box is a model that is late.";
  setText(byId("course"), `${lab.shown("visit")} · ${linkName}. ${note}`);
  showCurtain("Loading…", "bar");
  fetchContent(sets, settings.art)
    .then((content) => {
      signal.throwIfAborted();
      return next === "race"
        ? race(content, settings, description, signal)
        : newGame({ content, settings, linkName, isNewPlayer }, signal);
    })
    .catch((error: unknown) => signal.aborted || showTitle(messageOf(error)));
}
