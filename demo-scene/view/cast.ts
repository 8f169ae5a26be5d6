import { Color3 } from "@babylonjs/core/Maths/math.color.js";
import { CreateBox } from "@babylonjs/core/Meshes/Builders/boxBuilder.js";
import { CreateCylinder } from "@babylonjs/core/Meshes/Builders/cylinderBuilder.js";
import "@babylonjs/core/Meshes/instancedMesh.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { Game, Watcher } from "../game/game.js";
import type { Thing } from "../game/thing.js";
import { Actor, type Model, type Props } from "./actor.js";
import { unlit } from "./stage.js";

/** Loads the model of a thing and puts it in the scene. */
export type Supply = (thing: Thing, signal: AbortSignal) => Promise<Model>;

/** One request of the game's. */
export interface Wait {
  /** On the game's clock. Requests of the first view, behind the loading screen, are at 0. */
  readonly at: number;
  readonly crowd: boolean;
  /** Until the model could be drawn or, if it never could, until the game stopped wanting it. */
  ms: number;
  outcome: "waiting" | "drawn" | "abandoned" | "failed";
}

const READY_POLL_MS = 4;

/** Keeps an actor for each thing in view, and times every wait for a model. */
export class Cast implements Watcher {
  readonly waits: Wait[] = [];
  readonly actors = new Map<Thing, Actor>();
  readonly #loads = new Map<Thing, { abort: AbortController; done: Promise<void> }>();
  readonly #game: Game;
  readonly #supply: Supply;
  readonly #props: Props;

  constructor(game: Game, scene: Scene, supply: Supply) {
    this.#game = game;
    this.#supply = supply;
    const placeholder = CreateBox("placeholder", {}, scene);
    const shadow = CreateCylinder("shadow", { height: 0.01, tessellation: 12 }, scene);
    placeholder.material = unlit("placeholder", scene, new Color3(1, 0.25, 0.8), 0.55);
    shadow.material = unlit("shadow", scene, new Color3(0.05, 0.1, 0.2), 0.22);
    placeholder.isVisible = shadow.isVisible = false;
    this.#props = { placeholder, shadow };
  }

  /** The models that are wanted and cannot be drawn yet. */
  get pending(): number {
    return this.#loads.size;
  }

  async loaded(): Promise<void> {
    await Promise.all([...this.#loads.values()].map(({ done }) => done));
  }

  onMove(): void {
    for (const actor of this.actors.values()) actor.track();
  }

  onEnter(thing: Thing): void {
    const actor = new Actor(thing, this.#game.catalog[thing.model], this.#props);
    const abort = new AbortController();
    this.actors.set(thing, actor);
    this.#loads.set(thing, { abort, done: this.#load(thing, actor, abort.signal) });
  }

  onLeave(thing: Thing): void {
    this.#loads.get(thing)?.abort.abort();
    this.actors.get(thing)?.dispose();
    this.actors.delete(thing);
  }

  clear(): void {
    for (const thing of this.actors.keys()) this.onLeave(thing);
  }

  async #load(thing: Thing, actor: Actor, signal: AbortSignal): Promise<void> {
    const began = performance.now();
    const crowd = thing.role === "player";
    const wait: Wait = { at: this.#game.time, crowd, ms: 0, outcome: "waiting" };
    this.waits.push(wait);
    const end = (outcome: Wait["outcome"]): void => {
      if (wait.outcome !== "waiting") return;
      Object.assign(wait, { outcome, ms: performance.now() - began });
      this.#loads.delete(thing);
    };
    signal.addEventListener("abort", () => end("abandoned"));
    try {
      const model = await this.#supply(thing, signal);
      if (signal.aborted) return model.release();
      actor.hold(model);
      // The complete check covers textures and shaders, and starts compiling those that are new.
      const meshes = model.root.getChildMeshes();
      while (!signal.aborted && !meshes.every((mesh) => mesh.isReady(true))) {
        await new Promise((wake) => setTimeout(wake, READY_POLL_MS));
      }
      if (!signal.aborted) actor.reveal();
      end("drawn");
    } catch (error) {
      if (!signal.aborted) console.error(error);
      end("failed");
    }
  }
}
