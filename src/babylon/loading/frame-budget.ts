import type { AbstractEngine } from "@babylonjs/core/Engines/abstractEngine.js";
import { nextTask, sleep } from "../../util/tasks.js";

/** Work that nobody waits for rests once work in view has taken this much of a frame. */
const SLICE_MS = 4;
/** It also rests while a request is being built, but not for ever, since that may have stalled. */
const REST_MS = 8;
const MAX_RESTS = 25;
/** A burst of copies makes way for a frame after this long, before the browser counts a long task. */
const TASK_MS = 30;
/** Without a frame for this long, as behind a loading screen, there is nothing to give way to. */
const IDLE_MS = 250;
/**
 * A loading screen lasts until its models are built, their shaders have compiled and a frame is
 * drawn. Quiet is counted in polls, because on a slow device one task can outlast any span of time.
 */
const QUIET_POLLS = 5;
const POLL_MS = 20;
const MAX_FIRST_DRAW_MS = 5000;

interface Waiter {
  isUrgent(): boolean;
  resume(): void;
}

/**
 * The one account of the main thread's time that the cache may take. Work that is in view, such as
 * streaming, goes first and charges its time here. Prefetches take one step a task, so a frame
 * waits for one step at most, and all the time between frames is theirs.
 */
export class FrameBudget {
  readonly #engine: AbstractEngine;
  readonly #waiters: Waiter[] = [];
  #requests = 0;
  #builtAt = -Infinity;
  #pollsLeft = 0;
  #running = false;
  #copyingSince: number | undefined;
  #chargedMs = 0;
  #frame = 0;
  #frameSeenAt = -Infinity;

  constructor(engine: AbstractEngine) {
    this.#engine = engine;
  }

  /** Whether a scene has been drawn lately. Games may do that without the engine's render loop. */
  get isDrawing(): boolean {
    const frame = frameCount(this.#engine);
    if (frame > this.#frame) [this.#frameSeenAt, this.#chargedMs] = [performance.now(), 0];
    this.#frame = frame;
    return performance.now() - this.#frameSeenAt < IDLE_MS;
  }

  /** What has been charged since the last frame began. It is 0 while nothing is drawn. */
  get chargedMs(): number {
    return this.isDrawing ? this.#chargedMs : 0;
  }

  /** Whether the copies that this task has made are enough for one task. */
  get isTaskFull(): boolean {
    if (this.#copyingSince === undefined) {
      this.#copyingSince = performance.now();
      void nextTask().then(() => (this.#copyingSince = undefined));
    }
    return performance.now() - this.#copyingSince > TASK_MS;
  }

  /** Records work that did not wait for a turn, so that those who do wait give way to it. */
  charge(ms: number): void {
    this.#chargedMs = this.chargedMs + ms;
  }

  /** Resolves in a task of its own when there is time, or at once if the work has become urgent. */
  turn(isUrgent = (): boolean => false): Promise<void> {
    if (isUrgent()) return Promise.resolve();
    return new Promise((resume) => {
      this.#waiters.push({ isUrgent, resume });
      if (!this.#running) void this.#run();
    });
  }

  /** Lets those go on that a request now waits for. */
  hurry(): void {
    for (const waiter of this.#waiters.splice(0)) {
      if (waiter.isUrgent()) waiter.resume();
      else this.#waiters.push(waiter);
    }
  }

  /** Holds the others back while a request's model is being built. */
  async giveWayTo<T>(work: Promise<T>): Promise<T> {
    const count = (change: number): void => {
      this.#requests += change;
      this.#builtAt = performance.now();
      this.#pollsLeft = QUIET_POLLS;
    };
    count(+1);
    return work.finally(() => count(-1));
  }

  async #run(): Promise<void> {
    this.#running = true;
    await nextTask();
    while (this.#waiters.length > 0) {
      for (let rests = 0; rests < MAX_RESTS; rests++) {
        if (this.#requests > 0 || this.chargedMs >= SLICE_MS) await sleep(REST_MS);
      }
      while (this.#awaitsFirstDraw()) await sleep(POLL_MS);
      this.#waiters.shift()?.resume();
      await nextTask();
    }
    this.#running = false;
  }

  /** A shader that fails to compile is never ready, hence the limit. */
  #awaitsFirstDraw(): boolean {
    const isOver = performance.now() - this.#builtAt > MAX_FIRST_DRAW_MS;
    if (this.#pollsLeft === 0 || isOver || this.isDrawing) return false;
    const isQuiet = this.#requests === 0 && this.#engine.areAllEffectsReady();
    this.#pollsLeft = isQuiet ? this.#pollsLeft - 1 : QUIET_POLLS;
    return true;
  }
}

/** It rises whenever any of the engine's scenes is drawn. */
export function frameCount({ scenes }: AbstractEngine): number {
  return scenes.reduce((sum, scene) => sum + scene.getFrameId(), 0);
}
