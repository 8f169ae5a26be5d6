import { formatSize } from "questcache";
import type { PlayerStore } from "../device/stores.js";
import type { Play } from "../play.js";
import { byId, make, seconds } from "./dom.js";

const PLAYERS: Record<PlayerStore["who"], string> = {
  new: "New player",
  returning: "Returning player",
  guest: "Guest, as another tab is playing",
};

/** Says who plays, and what the loading screen cost since `began`. */
export function showVisit(play: Play, who: PlayerStore["who"], link: string, began: number): void {
  const { startedAt = began, startupBytes = 0, groundFailure } = play;
  const lines = [
    `${PLAYERS[who]} · ${link}`,
    `Loaded in ${seconds(startedAt - began)} · ${formatSize(startupBytes)} downloaded`,
    groundFailure,
  ];
  byId("visit").replaceChildren(...lines.flatMap((line) => (line ? make("p", "", line) : [])));
}
