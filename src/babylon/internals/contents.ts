import type { AssetContainer } from "@babylonjs/core/assetContainer.js";
import type { ISceneLoaderAsyncResult } from "@babylonjs/core/Loading/sceneLoader.js";
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import type { Node } from "@babylonjs/core/node.js";

/** In the order in which they can be disposed. */
export const KINDS = [
  "animationGroups",
  "cameras",
  "lights",
  "meshes",
  "transformNodes",
  "skeletons",
  "morphTargetManagers",
  "geometries",
  "materials",
  "textures",
] as const;

/** The Babylon objects that make up a template or a copy. */
export type Contents = Pick<AssetContainer, (typeof KINDS)[number]>;

/** What a load gives the game, and everything that it created. */
export interface Loaded {
  readonly result: ISceneLoaderAsyncResult | AssetContainer;
  readonly contents: Contents;
}

export function emptyContents(): Contents {
  return Object.fromEntries(KINDS.map((kind) => [kind, []])) as unknown as Contents;
}

/** The same objects in new lists, which stay whole whatever the game does to its own. */
export function listContents(contents: Contents): Contents {
  return Object.fromEntries(
    KINDS.map((kind) => [kind, [...contents[kind]]]),
  ) as unknown as Contents;
}

export function nodesOf({ meshes, transformNodes }: Contents): TransformNode[] {
  return [...meshes, ...transformNodes];
}

export function isMesh(node: Node): node is AbstractMesh {
  return "lightSources" in node;
}

export function disposeContents(contents: Contents): void {
  for (const kind of KINDS) {
    for (const item of contents[kind].slice()) {
      if (!("isDisposed" in item && item.isDisposed())) item.dispose();
    }
  }
}
