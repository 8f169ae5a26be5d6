import { CreateSoundAsync } from "@babylonjs/core/AudioV2/abstractAudio/audioEngineV2.js";
import { CreateAudioEngineAsync } from "@babylonjs/core/AudioV2/webAudio/webAudioEngine.js";
import { SOUNDS, type SoundName } from "../game/catalog.js";
import type { Game } from "../game/game.js";
import type { Role } from "../game/thing.js";

/** A remark floats over a creature that is hit, a pickup that is taken and a hero who is rewarded. */
const BY_REMARK: Partial<Record<Role, SoundName>> = {
  creature: "hit",
  pickup: "pickup",
  hero: "reward",
};

/**
 * Loads the sounds with Babylon's own calls, and plays them as the game goes on. It is silent until
 * the returned function gives it a volume.
 */
export async function startAudio(
  game: Game,
  folder: string,
  signal: AbortSignal,
): Promise<(volume: number) => void> {
  const engine = await CreateAudioEngineAsync({ disableDefaultUI: true, volume: 0 });
  if (signal.aborted) engine.dispose();
  signal.throwIfAborted();
  signal.addEventListener("abort", () => engine.dispose());
  const sounds = await Promise.all(
    SOUNDS.map((name) =>
      CreateSoundAsync(name, `${folder}${name}.wav`, { loop: name === "theme" }, engine),
    ),
  );
  signal.throwIfAborted();
  const play = (name: SoundName | undefined): void => name && sounds[SOUNDS.indexOf(name)].play();

  let { dialogue, portal } = game;
  game.watchers.push({
    onRemark: ({ role }) => play(BY_REMARK[role]),
    onMove() {
      if (game.dialogue && game.dialogue !== dialogue) play("talk");
      if (game.portal !== portal) play("portal");
      ({ dialogue, portal } = game);
    },
  });
  play("theme");
  return (volume) => (engine.volume = volume);
}
