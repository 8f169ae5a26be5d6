import { recall, remember } from "../device/notes.js";
import { byId, messageOf, setText } from "./dom.js";

/** Mutes and unmutes the game once its sounds have loaded. The choice lasts beyond the visit. */
export async function showSoundButton(
  audio: Promise<(volume: number) => void>,
  signal: AbortSignal,
): Promise<void> {
  const button = byId<HTMLButtonElement>("sound");
  Object.assign(button, { disabled: true, title: "", textContent: "Loading sound…" });
  try {
    const setVolume = await audio;
    let isMuted = recall("muted") === "true";
    const apply = (): void => {
      setVolume(isMuted ? 0 : 1);
      setText(button, isMuted ? "Unmute" : "Mute");
    };
    apply();
    button.disabled = false;
    button.onclick = () => {
      remember("muted", String((isMuted = !isMuted)));
      apply();
    };
  } catch (error) {
    if (signal.aborted) return;
    Object.assign(button, { title: messageOf(error), textContent: "No sound" });
  }
}
