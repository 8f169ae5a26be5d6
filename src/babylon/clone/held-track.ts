import type { Animation } from "@babylonjs/core/Animations/animation.js";
import type { IAnimationKey } from "@babylonjs/core/Animations/animationKey.js";
import type { RuntimeAnimation } from "@babylonjs/core/Animations/runtimeAnimation.js";
import type { Vector3 } from "@babylonjs/core/Maths/math.vector.js";
import { fieldsOf } from "../internals/members.js";
import { targetOf } from "../internals/playback.js";

/** A morph weight, or a vector. A quaternion has the same methods. */
type Value = number | Vector3;
type Method = (...args: never[]) => unknown;

/** What a held track needs from the clip that it belongs to. */
export interface LateTrack {
  /** The real keys, stretched over these frames. Undefined while they have not come. */
  keys(start: number, end: number): IAnimationKey[] | undefined;
  /** Asks for `release` to be called when the keys have come. */
  register(held: HeldTrack): void;
  onPlay(): void;
  onEarlyRead(): void;
}

/** A game that asks for this many single frames of a clip is baking it, not posing a model. */
const BAKED_FRAMES = 3;
/** Babylon's number for the usual loop mode, which starts each round afresh. */
const CYCLE = 1;

/**
 * Stands in for a track's keys until they come. The track has its full length, so its clip runs,
 * loops and ends on time, but whatever plays it keeps the pose that it had.
 */
export class HeldTrack {
  readonly #track: Animation;
  readonly #late: LateTrack;
  readonly #pose: Value;
  readonly #keys: IAnimationKey[];
  readonly #restores: (() => void)[] = [];
  /** The latest playback of each target. Clones of a group play one track on other targets. */
  readonly #playbacks = new Map<object, RuntimeAnimation>();
  readonly #sampledFrames = new Set<number>();
  /** While Babylon itself plays the track, its reads of the keys are expected. */
  #isPlaying = false;
  #isReadUnexplained = false;
  #isReleased = false;

  constructor(track: Animation, pose: Value, frames: readonly number[], late: LateTrack) {
    this.#track = track;
    this.#late = late;
    this.#pose = copyOf(pose);
    this.#keys = frames.map((frame) => this.#createKey(frame));
    track.setKeys(this.#keys, true);
    this.#watchTrack();
    late.register(this);
  }

  /** Puts in the real keys if they have come. */
  release(): void {
    const [track, held] = [this.#track, this.#keys];
    const keys = this.#late.keys(held[0]?.frame ?? 0, held.at(-1)?.frame ?? 0);
    if (!keys) return;
    this.#isReleased = true;
    for (const playback of track.runtimeAnimations) this.#forgetLoopValues(playback);
    for (const restore of this.#restores) restore();
    // Keys that the game has replaced or edited, as for an additive clip, are its own.
    if (track.getKeys() !== held || held.some(({ value }) => !isEqual(value, this.#pose))) return;
    // Playbacks keep the array, so it is filled and not replaced.
    held.length = 0;
    for (const key of keys) held.push(key);
    for (const playback of this.#playbacks.values()) this.#correctPose(playback);
  }

  #createKey(frame: number): IAnimationKey {
    let value = copyOf(this.#pose);
    const onFrame = (): boolean => (this.#isReadUnexplained = false);
    const onValue = (): void => this.#onRead();
    return {
      get frame() {
        onFrame();
        return frame;
      },
      set frame(next) {
        frame = next;
      },
      get value() {
        onValue();
        return value;
      },
      set value(next: Value) {
        value = next;
      },
    };
  }

  #onRead(): void {
    if (!this.#isPlaying && !this.#isReleased) this.#late.onEarlyRead();
  }

  #watchTrack(): void {
    const track = this.#track;
    // Babylon gets the keys to look at their first and last frame, which are right. It is the game
    // that reads their values, or only counts them.
    this.#shadow(track, "getKeys", (getKeys) => {
      this.#isReadUnexplained = true;
      queueMicrotask(() => this.#isReadUnexplained && this.#onRead());
      return getKeys();
    });
    this.#shadow(track, "clone", (clone) => {
      const copy = this.#asBabylon(clone);
      const frames = this.#keys.map(({ frame }) => frame);
      new HeldTrack(copy, this.#pose, frames, this.#late);
      return copy;
    });
    // A playback lists itself here as it is made. Its constructor ends by getting the events.
    this.#shadow(track.runtimeAnimations, "push", (push, playback) => {
      this.#isPlaying = true;
      this.#watchPlayback(playback);
      this.#late.onPlay();
      return push();
    });
    this.#shadow(track, "getEvents", (getEvents) => {
      this.#isPlaying = false;
      return getEvents();
    });
  }

  #watchPlayback(playback: RuntimeAnimation): void {
    let pose: Value | undefined;
    const sample = (frame: number): void => {
      if (this.#sampledFrames.add(frame).size >= BAKED_FRAMES) this.#onRead();
    };
    const setValue = playback.setValue.bind(playback);
    this.#shadow(playback, "setValue", (setAsAsked, _, weight) => {
      const target = targetOf(playback);
      // An additive clip holds the pose by adding nothing.
      if (playback.isAdditive || this.#isReleased) return;
      if (!target) return setAsAsked();
      this.#playbacks.set(target, playback);
      setValue((pose ??= copyOf(target[playback.targetPath] as Value)), weight);
    });
    this.#shadow(playback, "animate", (animate, _, from, to) => {
      if (from === to) sample(from);
      return this.#asBabylon(animate);
    });
    this.#shadow(playback, "goToFrame", (goToFrame, frame) => {
      sample(frame);
      this.#asBabylon(goToFrame);
    });
  }

  /** In the other loop modes a playback remembers its first and last value, which were the held pose. */
  #forgetLoopValues(playback: RuntimeAnimation): void {
    const { loopMode } = (targetOf(playback)?.animationPropertiesOverride ?? this.#track) as Pick<
      Animation,
      "loopMode"
    >;
    if (loopMode === CYCLE) return;
    const { currentFrame } = playback;
    playback.reset();
    playback.goToFrame(currentFrame);
  }

  /** A clip that is paused or over writes no more, so its pose is put right, unless it was replaced. */
  #correctPose(playback: RuntimeAnimation): void {
    const written = playback.currentValue as Value;
    const shown = targetOf(playback)?.[playback.targetPath] as Value;
    // With a weight, Babylon writes a blend and not the playback's own object.
    if (shown === written || (playback.weight === 1 && isEqual(shown, written))) {
      const value = this.#track.evaluate(playback.currentFrame) as Value;
      fieldsOf(playback.target as object)[playback.targetPath] = copyOf(value);
    }
  }

  #asBabylon<T>(action: () => T): T {
    this.#isPlaying = true;
    try {
      return action();
    } finally {
      this.#isPlaying = false;
    }
  }

  /** Wraps one object's method until the keys come. `original` calls it with the same arguments. */
  #shadow<Name extends string, Owner extends Record<Name, Method>>(
    object: Owner,
    name: Name,
    wrapper: (original: () => ReturnType<Owner[Name]>, ...args: Parameters<Owner[Name]>) => unknown,
  ): void {
    const method = object[name];
    Object.defineProperty(object, name, {
      configurable: true,
      writable: true,
      value: (...args: Parameters<Owner[Name]>) =>
        wrapper(() => Reflect.apply(method, object, args), ...args),
    });
    this.#restores.push(() => delete fieldsOf(object)[name]);
  }
}

function copyOf(value: Value): Value {
  return typeof value === "number" ? value : value.clone();
}

function isEqual(a: unknown, b: Value): boolean {
  return typeof b === "number" ? a === b : b.equalsWithEpsilon(a as Vector3, 1e-5);
}
