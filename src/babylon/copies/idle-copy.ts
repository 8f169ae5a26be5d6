import type { Scene } from "@babylonjs/core/scene.js";
import { CloneMap } from "../clone/clone-map.js";
import { disposeContents, KINDS, type Contents } from "../internals/contents.js";
import { poseTextures } from "../internals/rigs.js";
import { setScene } from "../internals/scene.js";
import type { SharedTemplate } from "../templates/template.js";

/** A copy that the game has not seen. It is in none of its scene's lists. */
export interface IdleCopy {
  readonly template: SharedTemplate;
  readonly contents: Contents;
  readonly clones: CloneMap;
}

export function createIdleCopy(template: SharedTemplate, scene: Scene): IdleCopy {
  const clones = new CloneMap();
  return { template, contents: template.copy(scene, clones), clones };
}

/** The game's scene would announce each removal, and forget the meshes that it has frozen. */
export function disposeUnseen({ template, contents }: IdleCopy): void {
  const objects = [...KINDS.flatMap((kind): object[] => contents[kind]), ...poseTextures(contents)];
  for (const object of objects) setScene(object, template.hiddenScene);
  disposeContents(contents);
}
