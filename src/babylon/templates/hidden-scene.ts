import type { Scene as SceneType } from "@babylonjs/core/scene.js";
import { BaseTexture, Scene } from "../internals/babylon.js";

/** A scene that is never drawn. Templates are built and disposed there, so the game's hears nothing. */
export class HiddenScene {
  readonly #live: SceneType;
  #scene: SceneType | undefined;

  constructor(live: SceneType) {
    this.#live = live;
  }

  /** With the settings that the game's scene has now, as far as a loader reads them. */
  get(): SceneType {
    const scene = (this.#scene ??= create(this.#live));
    scene.useRightHandedSystem = this.#live.useRightHandedSystem;
    scene.performancePriority = this.#live.performancePriority;
    return scene;
  }

  dispose(): void {
    if (this.#scene && !this.#scene.isDisposed) this.#scene.dispose();
  }
}

function create(live: SceneType): SceneType {
  const engine = live.getEngine();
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
