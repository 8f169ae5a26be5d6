import type { Play } from "../play.js";
import { byId, setText } from "./dom.js";

const POLL_MS = 100;

/** Covers the game with a message, and either the title page's buttons or a loading bar. */
export function showCurtain(message: string, below: "choices" | "bar"): void {
  setText(byId("status"), message);
  byId("choices").hidden = below !== "choices";
  byId("loading").hidden = below !== "bar";
  byId("loading").removeAttribute("value");
  byId("curtain").hidden = false;
}

/** Moves the loading bar, lifts the curtain when play begins, and reports loads that fail. */
export function followLoading(play: Play, signal: AbortSignal, onPlay: () => void): void {
  const timer = setInterval(() => {
    const { lastFailure } = play.waits;
    if (!byId("curtain").hidden) {
      byId<HTMLProgressElement>("loading").value = play.waits.firstViewShare;
      byId("curtain").hidden = play.startedAt !== undefined;
      if (play.startedAt !== undefined) onPlay();
    }
    byId("failure").hidden = !lastFailure;
    if (lastFailure) setText(byId("failure"), `${lastFailure} Trying again…`);
  }, POLL_MS);
  signal.addEventListener("abort", () => {
    clearInterval(timer);
    byId("failure").hidden = true;
  });
}
