import type { AssetContainer } from "@babylonjs/core/assetContainer.js";
import type { ISceneLoaderAsyncResult } from "@babylonjs/core/Loading/sceneLoader.js";
import type { BaseTexture } from "@babylonjs/core/Materials/Textures/baseTexture.js";
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import type { Node } from "@babylonjs/core/node.js";
import type { Scene } from "@babylonjs/core/scene.js";
import { poseTextureOf, type Rig } from "./rigs.js";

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

export function rigsOf({ skeletons, morphTargetManagers }: Contents): Rig[] {
  return [...skeletons, ...morphTargetManagers];
}

export function poseTextures(contents: Contents): BaseTexture[] {
  return rigsOf(contents).flatMap((rig) => poseTextureOf(rig) ?? []);
}

/** Adds all but the animation groups, in the order in which the loader would have. */
export function enterScene(scene: Scene, contents: Contents): void {
  for (const node of nodesOf(contents).sort((a, b) => a.uniqueId - b.uniqueId)) {
    if (isMesh(node)) scene.addMesh(node);
    else scene.addTransformNode(node);
  }
  for (const light of contents.lights) scene.addLight(light);
  for (const camera of contents.cameras) scene.addCamera(camera);
  for (const geometry of contents.geometries) scene.pushGeometry(geometry, true);
  for (const skeleton of contents.skeletons) scene.addSkeleton(skeleton);
  for (const manager of contents.morphTargetManagers) scene.addMorphTargetManager(manager);
  for (const material of contents.materials) scene.addMaterial(material);
  for (const texture of [...contents.textures, ...poseTextures(contents)]) {
    scene.addTexture(texture);
  }
}

export function disposeContents(contents: Contents): void {
  for (const kind of KINDS) {
    for (const item of contents[kind].slice()) {
      if (!("isDisposed" in item && item.isDisposed())) item.dispose();
    }
  }
}
