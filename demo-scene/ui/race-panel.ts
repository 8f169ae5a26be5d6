import { lateModels, waitedMs, type Lap } from "../race/lap.js";
import type { Settings } from "../settings.js";
import { byId, make, setText } from "./dom.js";
import { raceResult, seconds as inSeconds } from "./race-result.js";

/** The two games of a race, with their running counts. */
export class RacePanel {
  readonly canvases: readonly OffscreenCanvas[];
  readonly #names: readonly string[];
  readonly #seconds: number;
  readonly #sides: readonly Record<"late" | "waited" | "loading", HTMLElement>[];

  constructor({ policy, link }: Settings, seconds: number, signal: AbortSignal) {
    this.#names = [policy === "learned" ? "QuestCache" : policy, "LRU"];
    this.#seconds = seconds;
    this.#sides = this.#names.map(() => ({
      late: make("b", "late", "0"),
      waited: make("b", "waited", inSeconds(0)),
      loading: make("p", "card", "Loading the first view…"),
    }));
    const figures = this.#sides.map(({ late, waited, loading }, side) => {
      const counts = [make("span", "", late, " late models"), make("span", "", waited, " waited")];
      const caption = make("figcaption", "", make("h2", "", this.#names[side]), ...counts);
      return make("figure", "", caption, make("canvas", ""), loading);
    });
    setText(byId("course"), `Same route, ${link} link. A pink box is a model that is late.`);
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
    const { late, waited, loading } = this.#sides[side];
    setText(late, String(lateModels(lap)));
    setText(waited, inSeconds(waitedMs(lap)));
    loading.hidden = lap.startupMs !== undefined;
    const progress = byId<HTMLProgressElement>("progress");
    progress.value = Math.max(progress.value, lap.playedMs / (1000 * this.#seconds));
  }

  finish(laps: readonly Lap[]): void {
    byId("result").replaceChildren(...raceResult(this.#names, laps, this.#seconds));
    byId("finish").hidden = false;
  }
}
