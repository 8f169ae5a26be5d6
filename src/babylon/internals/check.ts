import type { Scene } from "@babylonjs/core/scene.js";
import { checkImageAlias } from "./image-alias.js";
import { checkScene } from "./scene.js";

/** What can be checked before any model is loaded. Throws `UnexpectedBabylon`. */
export function checkBabylon(scene: Scene): void {
  checkScene(scene);
  checkImageAlias(scene.getEngine());
}
