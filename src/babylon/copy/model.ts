import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { InstancedMesh } from "@babylonjs/core/Meshes/instancedMesh.js";
import type { Mesh } from "@babylonjs/core/Meshes/mesh.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import type { Scene } from "@babylonjs/core/scene.js";
import { emptyContents, isMesh, nodesOf, type Contents } from "../contents.js";
import { classOf } from "../internals.js";
import { copyGeometry } from "./geometry.js";
import { copyMaterial, copyTexture } from "./materials.js";
import { copyMorphs, copySkeleton } from "./rigs.js";
import { copyMetadata, type Twins } from "./values.js";

/**
 * Builds what the glTF loader would have built, animations aside, from a template that it did build.
 * Only GPU buffers and images are shared, and Babylon counts references to both.
 */
export function copyModel(template: Contents, scene: Scene, twins: Twins): Contents {
  const textures = template.textures.map((source) => copyTexture(source, twins));
  const materials = template.materials.map((source) => copyMaterial(source, twins));
  // In order of creation, an instance comes after its source.
  const nodes = nodesOf(template).sort((a, b) => a.uniqueId - b.uniqueId);
  for (const source of nodes) resetNode(source, twins.add(source, createNode(source, twins)));
  for (const source of nodes) {
    for (const child of source.getChildren()) twins.of(child).parent = twins.of(source);
  }
  const skeletons = template.skeletons.map((source) => copySkeleton(source, twins));
  const morphTargetManagers = template.morphTargetManagers.map((source) =>
    copyMorphs(source, scene, twins),
  );
  for (const source of template.meshes) {
    if (source.isAnInstance) twins.of(source)._unIndexed = source._unIndexed;
    else dressMesh(source as Mesh, twins);
  }
  for (const source of template.meshes) resetBounds(source, twins.of(source));
  for (const skeleton of skeletons) skeleton.prepare(true);

  return {
    ...emptyContents(),
    meshes: template.meshes.map((source) => twins.of(source)),
    transformNodes: template.transformNodes.map((source) => twins.of(source)),
    geometries: template.geometries.map((source) => twins.of(source)),
    skeletons,
    morphTargetManagers,
    materials,
    textures,
  };
}

/** Gives a node the name, metadata, pose and visibility that it has in the template. */
export function resetNode(source: TransformNode, twin: TransformNode): void {
  twin.name = source.name;
  twin.id = source.id;
  copyMetadata(source, twin);
  // New vectors, because a game or an animation may have put in ones that it still writes to.
  twin.position = source.position.clone();
  twin.rotation = source.rotation.clone();
  twin.rotationQuaternion = source.rotationQuaternion?.clone() ?? null;
  twin.scaling = source.scaling.clone();
  twin.setEnabled(source.isEnabled(false));
  twin.isVisible = source.isVisible;
}

export function resetBounds(source: AbstractMesh, twin: AbstractMesh): void {
  if (!source.subMeshes?.length) return;
  const { minimum, maximum } = source.getBoundingInfo();
  twin.getBoundingInfo().reConstruct(minimum, maximum, twin.computeWorldMatrix(true));
}

function createNode(source: TransformNode, twins: Twins): TransformNode {
  if (isMesh(source) && source.isAnInstance) {
    return twins.of((source as InstancedMesh).sourceMesh).createInstance(source.name);
  }
  return new (classOf<typeof TransformNode>(source))(source.name, source.getScene());
}

function dressMesh(source: Mesh, twins: Twins): void {
  const twin = twins.of(source);
  twin.sideOrientation = source.sideOrientation;
  twin.isUnIndexed = source.isUnIndexed;
  twin.hasVertexAlpha = source.hasVertexAlpha;
  twin.numBoneInfluencers = source.numBoneInfluencers;
  twin.material = twins.of(source.material);
  twin.skeleton = twins.of(source.skeleton);
  twin.morphTargetManager = twins.of(source.morphTargetManager);
  if (!source.geometry) return;
  twin._delayInfo = source._delayInfo?.slice();
  twins
    .once(source.geometry, (geometry) => copyGeometry(geometry, source, twins))
    .applyToMesh(twin);
}
