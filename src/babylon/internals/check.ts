import type { Scene } from "@babylonjs/core/scene.js";
import type { Contents } from "./contents.js";
import { checkGeometry } from "./geometry.js";
import { checkImageAlias } from "./image-alias.js";
import { checkMaterial } from "./materials.js";
import { checkRigs } from "./rigs.js";
import { checkObjects, checkScene } from "./scene.js";

/** What can be checked before any model is loaded. Throws `UnexpectedBabylon`. */
export function checkBabylon(scene: Scene): void {
  checkScene(scene);
  checkImageAlias(scene.getEngine());
}

/** The rest, on what the loader has built. Those classes are not in every game's bundle. */
export function checkContents(contents: Contents): void {
  checkObjects(contents);
  checkRigs(contents.skeletons[0], contents.morphTargetManagers[0]);
  contents.meshes.forEach(checkGeometry);
  contents.materials.slice(0, 1).forEach(checkMaterial);
}
