import type { AnimationGroup } from "@babylonjs/core/Animations/animationGroup.js";
import type { Skeleton } from "@babylonjs/core/Bones/skeleton.js";
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import type { Point } from "../../core/context.js";
import { QuestCacheError } from "../../util/errors.js";
import { listContents, nodesOf, type Contents } from "../internals/contents.js";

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
  readonly meshes: readonly AbstractMesh[];
  readonly transformNodes: readonly TransformNode[];
  readonly skeletons: readonly Skeleton[];
  readonly animationGroups: readonly AnimationGroup[];
  /** Takes it out of the scene. Its objects may serve a later `spawn`, so let go of them. */
  release(): void;
}

export function createCopy(
  contents: Contents,
  url: string,
  position: Point | undefined,
  release: () => void,
): Copy {
  const { meshes, transformNodes, skeletons, animationGroups } = listContents(contents);
  const [root] = nodesOf(contents);
  if (!root) {
    release();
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
      if (!live) return;
      live = false;
      release();
    },
  };
}
