import type { Contents } from "./contents.js";
import { checkGeometry } from "./geometry.js";
import { checkMaterial } from "./materials.js";
import { checkRigs } from "./rigs.js";
import { checkObjects } from "./scene.js";

/** Checks what the loader has built, whose classes are not in every game's bundle. */
export function checkContents(contents: Contents): void {
  checkObjects(contents);
  checkRigs(contents.skeletons[0], contents.morphTargetManagers[0]);
  contents.meshes.forEach(checkGeometry);
  contents.materials.slice(0, 1).forEach(checkMaterial);
}
