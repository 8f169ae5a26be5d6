import type { AbstractEngine } from "@babylonjs/core/Engines/abstractEngine.js";
import type { Scene as SceneType } from "@babylonjs/core/scene.js";
import type { SceneImages } from "../images/scene-images.js";
import type { Destination, SceneTraits } from "../interception/load-spec.js";
import { BaseTexture, Scene } from "../internals/babylon.js";

/** Scenes that are never drawn. Templates are built and disposed there, so a game's hears nothing. */
export class HiddenScenes {
  readonly #engine: AbstractEngine;
  readonly #imagesOf: (scene: SceneType) => SceneImages;
  readonly #byTraits = new Map<string, Destination>();

  constructor(engine: AbstractEngine, imagesOf: (scene: SceneType) => SceneImages) {
    this.#engine = engine;
    this.#imagesOf = imagesOf;
  }

  get(traits: SceneTraits): Destination {
    const key = JSON.stringify(traits);
    let hidden = this.#byTraits.get(key);
    if (!hidden) {
      const scene = Object.assign(create(this.#engine), traits);
      this.#byTraits.set(key, (hidden = { scene, images: this.#imagesOf(scene) }));
    }
    return hidden;
  }

  dispose(): void {
    for (const { scene } of this.#byTraits.values()) if (!scene.isDisposed) scene.dispose();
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
