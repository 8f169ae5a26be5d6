import type { AbstractEngine } from "@babylonjs/core/Engines/abstractEngine.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { Cancel } from "../../util/tasks.js";
import type { GpuImage } from "../images/gpu-image.js";
import { listen } from "../internals/members.js";
import type { FrameBudget } from "../loading/frame-budget.js";
import type { DrawLog, Pass } from "./draw-log.js";
import { addNeed, WHOLE, type Needs } from "./mesh-needs.js";
import type { ScalableImage } from "./scalable-image.js";
import { measurePass, SceneNeeds } from "./scene-needs.js";

export interface WatcherHost {
  readonly engine: AbstractEngine;
  readonly frames: FrameBudget;
  readonly log: DrawLog;
  readonly images: ReadonlyMap<GpuImage, ScalableImage>;
  /** Gets each pass that was drawn since the last measurement, with what it needs. */
  readonly onChange: (passes: ReadonlyMap<Pass, Needs>) => void;
  /** `needs` has what was drawn, and will soon have the rest. */
  readonly onFirstNeeds: () => void;
}

const LEAST_PAUSE_MS = 150;
/** In a large scene the pause is this many times the work, which bounds its share of the time. */
const PAUSE_PER_WORK = 50;
/** A new mesh's triangles are read once, which must not put off the next measurement for long. */
const MAX_PAUSE_GROWTH = 1.5;
/** Where frames are slow, turns are rare, and a slice grows to this share of the wait for it. */
const SLICE = { leastMs: 2, mostMs: 30, share: 0.1 };
const STEPS_PER_CLOCK = 16;
/** A scene that has stood still for this long, while another was drawn, is not on screen. */
const PAUSED_MS = 2000;

/** Measures what the screen needs of each image, a few times a second while anything is drawn. */
export class NeedWatcher {
  needs: Needs = new Map();
  /** The passes that are being measured. */
  passes: readonly Pass[] = [];
  readonly scenes = new Map<Scene, SceneNeeds>();
  readonly #host: WatcherHost;
  /** Images that were ever drawn in a way that cannot be measured, and whether they still lack detail for that. */
  readonly #strays = new WeakMap<GpuImage, boolean>();
  readonly #stop: Cancel;
  #timer: ReturnType<typeof setTimeout> | undefined;
  #measuring: Promise<void> | undefined;
  #hasNewFrame = false;
  #isAwaited = false;
  #disposed = false;
  #pauseMs = 0;

  constructor(host: WatcherHost) {
    this.#host = host;
    host.engine.scenes.forEach((scene) => this.#addScene(scene));
    // A scene announces itself before its own fields are set up.
    this.#stop = listen(host.engine.onNewSceneAddedObservable, (scene) =>
      queueMicrotask(() => this.#addScene(scene)),
    );
  }

  onFrame(): void {
    this.#hasNewFrame = true;
    if (this.#measuring || this.#disposed) return;
    this.#timer ??= setTimeout(() => void this.#start(), this.#pauseMs);
  }

  /** Resolves once all that has been drawn so far is measured. */
  async measureNow(): Promise<void> {
    this.#isAwaited = true;
    this.#host.frames.hurry();
    await this.#measuring;
    await (this.#measuring ?? this.#start());
    this.#isAwaited = false;
  }

  /** Does the work in slices, between which frames can be drawn. Gives the time that it took. */
  async run(work: Generator<void>, isUrgent = (): boolean => this.#isAwaited): Promise<number> {
    let workMs = 0;
    let endedAt = performance.now();
    for (let isDone = false; !isDone && !this.#disposed;) {
      const began = performance.now();
      const ms = Math.min(Math.max(SLICE.leastMs, SLICE.share * (began - endedAt)), SLICE.mostMs);
      isDone = runUntil(work, began + ms);
      workMs += (endedAt = performance.now()) - began;
      if (!isDone) await this.#host.frames.turn(isUrgent);
    }
    return workMs;
  }

  dispose(): void {
    this.#disposed = true;
    this.#stop();
    for (const scene of this.scenes.values()) scene.dispose();
    this.scenes.clear();
    this.needs.clear();
    clearTimeout(this.#timer);
  }

  #addScene(scene: Scene): void {
    if (this.#disposed || scene.isDisposed || this.scenes.has(scene)) return;
    const watched = new SceneNeeds(scene, () => this.onFrame());
    this.scenes.set(scene, watched);
    scene.onDisposeObservable.addOnce(() => {
      watched.dispose();
      if (this.scenes.delete(scene)) this.onFrame();
    });
  }

  #start(): Promise<void> {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    this.#hasNewFrame = false;
    return (this.#measuring = this.#measure().finally(() => {
      this.#measuring = undefined;
      this.passes = [];
      if (this.#hasNewFrame) this.onFrame();
    }));
  }

  async #measure(): Promise<void> {
    const { log, onChange } = this.#host;
    const passes = new Map((this.passes = log.take()).map((pass) => [pass, new Map() as Needs]));
    const needs: Needs = new Map();
    const workMs = await this.run(this.#measureAll(passes, needs));
    if (this.#disposed) return;
    const longest = MAX_PAUSE_GROWTH * this.#pauseMs;
    this.#pauseMs = Math.max(LEAST_PAUSE_MS, Math.min(PAUSE_PER_WORK * workMs, longest));
    this.needs = needs;
    onChange(passes);
  }

  *#measureAll(passes: ReadonlyMap<Pass, Needs>, needs: Needs): Generator<void> {
    const { engine, images } = this.#host;
    const unmeasured = { ...WHOLE, rank: engine.getRenderHeight(true), isInView: true };
    for (const [pass, own] of passes) {
      yield* measurePass(pass, own);
      for (const gpu of pass.strays) {
        this.#strays.set(gpu, true);
        addNeed(own, gpu, unmeasured);
      }
      for (const [gpu, need] of own) addNeed(needs, gpu, need);
    }
    // The first measurement reads every triangle of the scene, and what is in view need not wait for all.
    if (this.needs.size === 0 && needs.size > 0) {
      this.needs = new Map(needs);
      this.#host.onFirstNeeds();
    }
    const scenes = [...this.scenes.values()];
    const latest = Math.max(...scenes.map(({ drawnAt }) => drawnAt), 0);
    const all = [...images.values()];
    if (all.some(({ isAdaptive, level, levels }) => (isAdaptive ? 0 : level) < levels.length - 1)) {
      for (const scene of scenes) {
        if (scene.drawnAt >= latest - PAUSED_MS) yield* scene.measure(needs);
      }
    }
    // Sparks that fly for a moment must be sharp the next time.
    for (const { gpu, level, levels } of all) {
      const isOwed = this.#strays.get(gpu);
      if (isOwed === undefined) continue;
      if (isOwed || needs.has(gpu)) addNeed(needs, gpu, WHOLE);
      if (level === levels.length - 1) this.#strays.set(gpu, false);
    }
  }
}

/** True if the work is done. */
function runUntil(work: Generator<void>, deadline: number): boolean {
  for (let steps = 1; !work.next().done; steps++) {
    if (steps % STEPS_PER_CLOCK === 0 && performance.now() > deadline) return false;
  }
  return true;
}
