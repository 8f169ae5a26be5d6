import { lateModels, waitedMs, type Lap } from "../race/lap.js";
import type { Settings } from "../settings.js";
import { byId, make, seconds, setText } from "./dom.js";
import { raceResult } from "./race-result.js";

const NAMES = {
  learned: "QuestCache",
  route: "Route rule",
  nearest: "Nearest",
  lru: "LRU",
  plain: "Plain Babylon",
};

type Side = Record<"late" | "waited" | "loading" | "state", HTMLElement> & {
  bar: HTMLProgressElement;
};

/** The two games of a race, with their running counts. */
export class RacePanel {
  readonly canvases: readonly OffscreenCanvas[];
  readonly #names: readonly string[];
  readonly #settings: Settings;
  readonly #playedMs = [0, 0];
  readonly #description: string;
  readonly #sides: readonly Side[];

  constructor(settings: Settings, description: string, signal: AbortSignal) {
    const { policy, opponent } = settings;
    this.#names = [NAMES[policy], NAMES[opponent]];
    this.#settings = settings;
    this.#description = description;
    this.#sides = this.#names.map(() => {
      const bar = document.createElement("progress");
      const state = make("span", "", "Getting ready…");
      return {
        bar,
        state,
        late: make("b", "late", "0"),
        waited: make("b", "waited", seconds(0)),
        loading: make("label", "card", state, bar),
      };
    });
    const figures = this.#sides.map(({ late, waited, loading }, side) => {
      const counts = [make("span", "", late, " late"), make("span", "", waited, " waited")];
      const caption = make("figcaption", "", make("h2", "", this.#names[side]), ...counts);
      return make("figure", "", caption, make("canvas", ""), loading);
    });
    byId("sides").replaceChildren(...figures);
    byId<HTMLProgressElement>("progress").value = 0;
    byId("finish").hidden = byId("show-result").hidden = true;
    byId("race").hidden = false;
    signal.addEventListener("abort", () => (byId("race").hidden = true));
    this.canvases = [...byId("sides").querySelectorAll("canvas")].map((canvas) => {
      const scale = Math.min(devicePixelRatio, 1.5);
      Object.assign(canvas, {
        width: scale * canvas.clientWidth,
        height: scale * canvas.clientHeight,
      });
      return canvas.transferControlToOffscreen();
    });
  }

  update(side: number, lap: Lap): void {
    const { late, waited, loading, state, bar } = this.#sides[side];
    bar.value = lap.loadedShare;
    bar.hidden = lap.isOver;
    setText(state, lap.isOver ? "Finished" : "Loading the first view…");
    setText(late, String(lateModels(lap)));
    setText(waited, seconds(waitedMs(lap)));
    loading.hidden = lap.untilPlayMs !== undefined && !lap.isOver;
    this.#playedMs[side] = lap.playedMs;
    const [ours, theirs] = this.#playedMs;
    byId<HTMLProgressElement>("progress").value = (ours + theirs) / (2000 * this.#settings.seconds);
  }

  finish(laps: readonly Lap[]): void {
    // A fault can end a race while a side is still loading.
    for (const { loading } of this.#sides) loading.hidden = true;
    const settings = make("p", "settings", this.#description);
    byId("result").replaceChildren(...raceResult(this.#names, laps, this.#settings), settings);
    byId("dismiss").onclick = () => showResult(false);
    byId("show-result").onclick = () => showResult(true);
    showResult(true);
  }
}

function showResult(isShown: boolean): void {
  byId("finish").hidden = !isShown;
  byId("show-result").hidden = isShown;
  // The button that had the focus is gone. An open lab keeps it, because it is modal.
  byId(isShown ? "result" : "show-result").focus();
}
