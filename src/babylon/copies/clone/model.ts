import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { InstancedMesh } from "@babylonjs/core/Meshes/instancedMesh.js";
import type { Mesh } from "@babylonjs/core/Meshes/mesh.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import type { Scene } from "@babylonjs/core/scene.js";
import { emptyContents, isMesh, nodesOf, type Contents } from "../../contents.js";
import { classOf } from "../../internals.js";
import { copyGeometry } from "./geometry.js";
import { copyMaterial, copyTexture } from "./materials.js";
import { copyMorphs, copySkeleton } from "./rigs.js";
import { copyMetadata, type CloneMap } from "./values.js";

/**
 * Builds what the glTF loader would have built, animations aside, from a template that it did build.
 * Only GPU buffers and images are shared, and Babylon counts references to both.
 */
export function copyModel(template: Contents, scene: Scene, clones: CloneMap): Contents {
  const textures = template.textures.map((source) => copyTexture(source, clones));
  const materials = template.materials.map((source) => copyMaterial(source, clones));
  // In order of creation, an instance comes after its source.
  const nodes = nodesOf(template).sort((a, b) => a.uniqueId - b.uniqueId);
  for (const source of nodes) resetNode(source, clones.add(source, createNode(source, clones)));
  for (const source of nodes) {
    for (const child of source.getChildren()) clones.of(child).parent = clones.of(source);
  }
  const skeletons = template.skeletons.map((source) => copySkeleton(source, clones));
  const morphTargetManagers = template.morphTargetManagers.map((source) =>
    copyMorphs(source, scene, clones),
  );
  for (const source of template.meshes) {
    if (source.isAnInstance) clones.of(source)._unIndexed = source._unIndexed;
    else dressMesh(source as Mesh, clones);
  }
  for (const source of template.meshes) resetBounds(source, clones.of(source));
  for (const skeleton of skeletons) skeleton.prepare(true);

  return {
    ...emptyContents(),
    meshes: template.meshes.map((source) => clones.of(source)),
    transformNodes: template.transformNodes.map((source) => clones.of(source)),
    geometries: template.geometries.map((source) => clones.of(source)),
    skeletons,
    morphTargetManagers,
    materials,
    textures,
  };
}

/** Gives a node the name, metadata, pose and visibility that it has in the template. */
export function resetNode(source: TransformNode, clone: TransformNode): void {
  clone.name = source.name;
  clone.id = source.id;
  copyMetadata(source, clone);
  // New vectors, because a game or an animation may have put in ones that it still writes to.
  clone.position = source.position.clone();
  clone.rotation = source.rotation.clone();
  clone.rotationQuaternion = source.rotationQuaternion?.clone() ?? null;
  clone.scaling = source.scaling.clone();
  clone.setEnabled(source.isEnabled(false));
  clone.isVisible = source.isVisible;
}

export function resetBounds(source: AbstractMesh, clone: AbstractMesh): void {
  if (!source.subMeshes?.length) return;
  const { minimum, maximum } = source.getBoundingInfo();
  clone.getBoundingInfo().reConstruct(minimum, maximum, clone.computeWorldMatrix(true));
}

function createNode(source: TransformNode, clones: CloneMap): TransformNode {
  if (isMesh(source) && source.isAnInstance) {
    return clones.of((source as InstancedMesh).sourceMesh).createInstance(source.name);
  }
  return new (classOf<typeof TransformNode>(source))(source.name, source.getScene());
}

function dressMesh(source: Mesh, clones: CloneMap): void {
  const clone = clones.of(source);
  clone.sideOrientation = source.sideOrientation;
  clone.isUnIndexed = source.isUnIndexed;
  clone.hasVertexAlpha = source.hasVertexAlpha;
  clone.numBoneInfluencers = source.numBoneInfluencers;
  clone.material = clones.of(source.material);
  clone.skeleton = clones.of(source.skeleton);
  clone.morphTargetManager = clones.of(source.morphTargetManager);
  if (!source.geometry) return;
  clone._delayInfo = source._delayInfo?.slice();
  clones
    .once(source.geometry, (geometry) => copyGeometry(geometry, source, clones))
    .applyToMesh(clone);
}
