// oxlint-disable-next-line no-restricted-imports -- The test kit's instrument. No game needs it.
import { meterWebGl } from "../../src/playwright/webgl-meter.js";
import type { Traffic } from "../link/slow-downloads.js";
import type { Play } from "../play.js";
import type { Lap } from "./lap.js";

const POLICY_SAMPLE_MS = 250;
/** It counts at the WebGL calls, so it has to be there before the engine is. */
const webGl = meterWebGl();

/** Measures one side of a race. Only the policy's name comes from the cache, so both are measured alike. */
export class LapMeter {
  readonly #play: Play;
  readonly #traffic: Traffic;
  readonly #goAt: number;
  readonly #policyMs: Record<string, number> = {};
  #runtime: string | undefined;
  #textureBytes = 0;
  #frames = 0;

  /** The play must not have loaded anything yet. `goAt` is when the race began. */
  constructor(play: Play, traffic: Traffic, goAt: number) {
    this.#play = play;
    this.#traffic = traffic;
    this.#goAt = goAt;
    // The map and the mist are painted by the game, and are the same on both sides.
    const paintedBytes = webGl.textureBytes;
    play.stage.scene.onAfterRenderObservable.add(() => {
      this.#textureBytes = Math.max(this.#textureBytes, webGl.textureBytes - paintedBytes);
      if (play.startedAt !== undefined) this.#frames++;
    });
    play.game.watchers.push({ onMove: () => this.#notePolicy() });
  }

  read(): Omit<Lap, "fault" | "isOver"> {
    const { waits, startedAt, game } = this.#play;
    return {
      waits: waits.all.filter(({ at }) => at > 0),
      loadedShare: waits.firstViewShare,
      untilPlayMs: startedAt && startedAt - this.#goAt,
      playedMs: game.time,
      framesPerSecond: startedAt ? (1000 * this.#frames) / (performance.now() - startedAt) : 0,
      downloadedBytes: this.#traffic.bytes,
      textureBytes: this.#textureBytes,
      policyMs: { ...this.#policyMs },
      runtime: this.#runtime,
    };
  }

  #notePolicy(): void {
    const { game, supplier } = this.#play;
    if (!supplier.cache || game.time === 0 || game.time % POLICY_SAMPLE_MS !== 0) return;
    const { name } = supplier.cache.stats().policy;
    this.#policyMs[name] = (this.#policyMs[name] ?? 0) + POLICY_SAMPLE_MS;
    if (name === "learned") this.#runtime ??= supplier.cache.inspect().inference;
  }
}
