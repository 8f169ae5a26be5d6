import { lateModels, waitedMs, type Lap } from "../race/lap.js";
import type { Settings } from "../settings.js";
import { byId, make, setText } from "./dom.js";
import { raceResult, seconds as inSeconds } from "./race-result.js";

const NAMES = {
  learned: "QuestCache",
  route: "Route rule",
  nearest: "Nearest",
  lru: "LRU",
  plain: "Plain Babylon",
};

type Side = Record<"late" | "waited" | "loading", HTMLElement> & { bar: HTMLProgressElement };

/** The two games of a race, with their running counts. */
export class RacePanel {
  readonly canvases: readonly OffscreenCanvas[];
  readonly #names: readonly string[];
  readonly #seconds: number;
  readonly #description: string;
  readonly #sides: readonly Side[];

  constructor(settings: Settings, description: string, signal: AbortSignal) {
    const { policy, opponent, seconds } = settings;
    this.#names = [NAMES[policy], NAMES[opponent]];
    this.#seconds = seconds;
    this.#description = description;
    this.#sides = this.#names.map(() => {
      const bar = document.createElement("progress");
      return {
        bar,
        late: make("b", "late", "0"),
        waited: make("b", "waited", inSeconds(0)),
        loading: make("label", "card", "Loading the first view…", bar),
      };
    });
    const figures = this.#sides.map(({ late, waited, loading }, side) => {
      const counts = [make("span", "", late, " late"), make("span", "", waited, " waited")];
      const caption = make("figcaption", "", make("h2", "", this.#names[side]), ...counts);
      return make("figure", "", caption, make("canvas", ""), loading);
    });
    byId("sides").replaceChildren(...figures);
    byId<HTMLProgressElement>("progress").value = 0;
    byId("finish").hidden = true;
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
    const { late, waited, loading, bar } = this.#sides[side];
    if (lap.loadedShare !== undefined) bar.value = lap.loadedShare;
    setText(late, String(lateModels(lap)));
    setText(waited, inSeconds(waitedMs(lap)));
    loading.hidden = lap.startupMs !== undefined;
    const progress = byId<HTMLProgressElement>("progress");
    progress.value = Math.max(progress.value, lap.playedMs / (1000 * this.#seconds));
  }

  finish(laps: readonly Lap[]): void {
    // A fault can end a race while a side is still loading.
    for (const { loading } of this.#sides) loading.hidden = true;
    const settings = make("p", "settings", this.#description);
    byId("result").replaceChildren(...raceResult(this.#names, laps, this.#seconds), settings);
    byId("dismiss").onclick = () => (byId("finish").hidden = true);
    byId("finish").hidden = false;
  }
}
