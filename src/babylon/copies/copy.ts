import type { AnimationGroup } from "@babylonjs/core/Animations/animationGroup.js";
import type { Skeleton } from "@babylonjs/core/Bones/skeleton.js";
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import type { Point } from "../../core/context.js";
import { QuestCacheError } from "../../util/errors.js";
import { disposeContents, listContents, nodesOf, type Contents } from "../internals/contents.js";

/**
 * A model in the scene, as `ImportMeshAsync` would have put it there.
 *
 * @example
 * ```ts
 * const wolf = await cache.spawn("models/wolf.glb", { position: [12, 0, 66] });
 * wolf.animationGroups.find(({ name }) => name === "Run")?.start(true);
 * wolf.release();
 * ```
 */
export interface Copy {
  /** The parent of everything else. Move this one. */
  readonly root: TransformNode;
  /** Its meshes, the root first. */
  readonly meshes: readonly AbstractMesh[];
  /** Its nodes that are not meshes, such as joints. */
  readonly transformNodes: readonly TransformNode[];
  /** One for each skin of the model. */
  readonly skeletons: readonly Skeleton[];
  /** One for each clip. The first is playing, unless the game's loader has another start mode. */
  readonly animationGroups: readonly AnimationGroup[];
  /** Disposes of all its objects, materials and textures included. It is safe to call twice. */
  release(): void;
}

export function createCopy(contents: Contents, url: string, position: Point | undefined): Copy {
  const { meshes, transformNodes, skeletons, animationGroups } = listContents(contents);
  const [root] = nodesOf(contents);
  if (!root) {
    disposeContents(contents);
    throw new QuestCacheError("parse", `${url} has no nodes to spawn.`, { url });
  }
  if (position) root.position.set(...position);
  let live = true;
  return {
    root,
    meshes,
    transformNodes,
    skeletons,
    animationGroups,
    release() {
      if (live) disposeContents(contents);
      live = false;
    },
  };
}
