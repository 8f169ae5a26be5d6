import { Color3 } from "@babylonjs/core/Maths/math.color.js";
import { CreateBox } from "@babylonjs/core/Meshes/Builders/boxBuilder.js";
import { CreateCylinder } from "@babylonjs/core/Meshes/Builders/cylinderBuilder.js";
import "@babylonjs/core/Meshes/instancedMesh.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { Game, Watcher } from "../game/game.js";
import { isScenery, type Thing } from "../game/thing.js";
import { Actor, type Model, type Props } from "./actor.js";
import { unlit } from "./stage.js";
import type { Waits } from "./waits.js";

/** Loads the model of a thing and puts it in the scene. */
export type Supply = (thing: Thing, signal: AbortSignal) => Promise<Model>;

const RETRY_MS = { first: 1000, most: 15_000 };

/** Keeps an actor for each thing in view. */
export class Cast implements Watcher {
  readonly actors = new Map<Thing, Actor>();
  /** Whether the scenery is left to a streamed level. */
  leavesScenery = false;
  readonly #loads = new Map<Thing, AbortController>();
  readonly #game: Game;
  readonly #supply: Supply;
  readonly #waits: Waits;
  readonly #props: Props;

  constructor(game: Game, scene: Scene, supply: Supply, waits: Waits) {
    this.#game = game;
    this.#supply = supply;
    this.#waits = waits;
    const placeholder = CreateBox("placeholder", {}, scene);
    const shadow = CreateCylinder("shadow", { height: 0.01, tessellation: 12 }, scene);
    placeholder.material = unlit("placeholder", scene, new Color3(1, 0.25, 0.8), 0.55);
    shadow.material = unlit("shadow", scene, new Color3(0.05, 0.1, 0.2), 0.22);
    placeholder.isVisible = shadow.isVisible = false;
    this.#props = { placeholder, shadow };
  }

  onMove(): void {
    for (const actor of this.actors.values()) actor.track();
  }

  onEnter(thing: Thing): void {
    if (!this.leavesScenery || !isScenery(thing)) void this.#load(thing, this.show(thing));
  }

  onLeave(thing: Thing): void {
    if (!this.leavesScenery || !isScenery(thing)) this.hide(thing);
  }

  /** Puts up a placeholder, and starts the clock. */
  show(thing: Thing): Actor {
    const actor = new Actor(thing, this.#game.catalog[thing.model], this.#props);
    this.actors.set(thing, actor);
    this.#waits.begin(thing);
    return actor;
  }

  hide(thing: Thing): void {
    this.#waits.end(thing, "abandoned");
    this.#loads.get(thing)?.abort();
    this.#loads.delete(thing);
    this.actors.get(thing)?.dispose();
    this.actors.delete(thing);
  }

  clear(): void {
    for (const thing of this.actors.keys()) this.hide(thing);
  }

  async #load(thing: Thing, actor: Actor, pauseMs = RETRY_MS.first): Promise<void> {
    const load = new AbortController();
    this.#loads.set(thing, load);
    try {
      const model = await this.#supply(thing, load.signal);
      if (load.signal.aborted) return model.release();
      actor.hold(model);
      if (await this.#waits.endWhenDrawable(thing, model.root.getChildMeshes())) actor.reveal();
    } catch (error) {
      if (load.signal.aborted) return;
      this.#waits.fail(error);
      await new Promise((wake) => setTimeout(wake, pauseMs));
      if (!load.signal.aborted)
        await this.#load(thing, actor, Math.min(2 * pauseMs, RETRY_MS.most));
    }
  }
}
