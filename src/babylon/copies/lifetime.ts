import type { Material } from "@babylonjs/core/Materials/material.js";
import type { Texture } from "@babylonjs/core/Materials/Textures/texture.js";
import type { Mesh } from "@babylonjs/core/Meshes/mesh.js";
import type { Observer } from "@babylonjs/core/Misc/observable.js";
import type { Node } from "@babylonjs/core/node.js";
import type { Scene } from "@babylonjs/core/scene.js";
import { nodesOf, type Contents } from "../contents.js";
import { isUnread } from "./clone/animations.js";
import { releaseImage } from "../templates/shared-images.js";
import { beforeNextCall, fieldsOf } from "../internals.js";

/** Calls `onGone` once nothing is left to draw of a copy, or of the clones made from it. */
export function whenGone(contents: Contents, onGone: () => void): void {
  const live = new Set<Node>();
  const watch = (node: Node): void => {
    if (live.has(node) || node.isDisposed()) return;
    const { geometry } = node as Mesh;
    live.add(node);
    node.onDisposeObservable.add(() => {
      geometry?.meshes.forEach(watch);
      if (live.delete(node) && live.size === 0) onGone();
    });
  };
  // The finer levels of detail are still waiting for their geometry.
  const drawn = contents.meshes.filter((mesh) => mesh.geometry ?? (mesh as Mesh)._delayInfo);
  (drawn.length > 0 ? drawn : nodesOf(contents)).forEach(watch);
  if (live.size === 0) onGone();
}

/**
 * `root.dispose()` leaves materials, textures, skeletons and animation groups in the scene, where
 * they would hold GPU memory outside the budget. The game may still have a use for them, so they are
 * not disposed: they leave the scene, free their GPU memory, and come back if they are drawn again.
 */
export function shelveLeftovers(scene: Scene, contents: Contents): void {
  if (scene.isDisposed || nodesOf(contents).length === 0) return;
  for (const group of contents.animationGroups) {
    const inUse = isUnread(group)
      ? contents.transformNodes.some((node) => !node.isDisposed())
      : group.targetedAnimations.some(({ target }) => target.isDisposed?.() === false);
    if (!inUse && scene.animationGroups.includes(group)) scene.removeAnimationGroup(group.stop());
  }
  for (const manager of contents.morphTargetManagers) {
    if (!scene.meshes.some((mesh) => mesh.morphTargetManager === manager)) manager.dispose();
  }
  for (const skeleton of contents.skeletons) {
    if (scene.meshes.some((mesh) => mesh.skeleton === skeleton)) continue;
    skeleton.dispose();
    // Without its matrices, a skeleton makes a new texture when it is next used.
    Object.assign(skeleton, { _transformMatrices: null, _isDirty: true });
  }
  for (const material of contents.materials) {
    const inScene = material._indexInSceneMaterialArray >= 0;
    if (inScene && material.getBindedMeshes().length === 0) shelveMaterial(scene, material);
  }
  for (const texture of contents.textures as Texture[]) {
    if (!texture._texture || !texture._buffer || !scene.textures.includes(texture)) continue;
    if (!scene.materials.some((user) => user.hasTexture(texture))) shelveTexture(scene, texture);
  }
}

function shelveMaterial(scene: Scene, material: Material): void {
  const fields = fieldsOf(material);
  const observer = fields._imageProcessingObserver as Observer<unknown> | null | undefined;
  const hidden = material as unknown as {
    _createUniformBuffer(): void;
    _attachImageProcessingConfiguration?(configuration: unknown): void;
  };
  scene.removeMaterial(material);
  material._uniformBuffer.dispose();
  observer?.remove();
  beforeNextCall(material, "isReadyForSubMesh", () => {
    const configuration = fields._imageProcessingConfiguration;
    fields._imageProcessingConfiguration = undefined;
    hidden._attachImageProcessingConfiguration?.(configuration);
    hidden._createUniformBuffer();
    scene.addMaterial(material);
  });
}

function shelveTexture(scene: Scene, texture: Texture): void {
  scene.removeTexture(texture);
  releaseImage(texture, texture.samplingMode, () => texture.getScene()?.addTexture(texture));
}
