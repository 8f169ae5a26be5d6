import type { AbstractEngine } from "@babylonjs/core/Engines/abstractEngine.js";
import type { Scene as SceneType } from "@babylonjs/core/scene.js";
import type { SceneTraits } from "../interception/load-spec.js";
import { BaseTexture, Scene } from "../internals/babylon.js";

/** Scenes that are never drawn. Templates are built and disposed there, so a game's hears nothing. */
export class HiddenScenes {
  readonly #engine: AbstractEngine;
  readonly #byTraits = new Map<string, SceneType>();

  constructor(engine: AbstractEngine) {
    this.#engine = engine;
  }

  get(traits: SceneTraits): SceneType {
    const key = JSON.stringify(traits);
    const scene = this.#byTraits.get(key) ?? Object.assign(create(this.#engine), traits);
    this.#byTraits.set(key, scene);
    return scene;
  }

  dispose(): void {
    for (const scene of this.#byTraits.values()) if (!scene.isDisposed) scene.dispose();
  }
}

function create(engine: AbstractEngine): SceneType {
  const { style } = engine.getInputElement() ?? {};
  const cursor = style?.cursor;
  const scene = new Scene(engine, { virtual: true });
  scene.detachControl();
  if (style && cursor !== undefined) style.cursor = cursor;
  scene.doNotHandleCursors = true;
  // Its first PBR material would otherwise upload a lookup table.
  scene.environmentBRDFTexture = new BaseTexture(scene);
  return scene;
}
