import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { InstancedMesh } from "@babylonjs/core/Meshes/instancedMesh.js";
import type { Mesh } from "@babylonjs/core/Meshes/mesh.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import type { Scene } from "@babylonjs/core/scene.js";
import { isMesh, nodesOf, type Contents } from "../internals/contents.js";
import { copyGeometry, copyUnIndexed, thinInstanceMatricesOf } from "../internals/geometry.js";
import { classOf } from "../internals/members.js";
import { copyPosedVertices } from "../internals/posed-vertices.js";
import { copyMetadata, type CloneMap } from "./clone-map.js";
import { copyMorphs, copySkeleton } from "./rigs.js";
import { copyConfigured, type Changes } from "./settings.js";
import { bindVariants } from "./variants.js";

/**
 * Builds what the glTF loader would have built, images and animations aside, from a template that
 * it did build. Only GPU buffers are shared, and Babylon counts references to them.
 */
export function copyModel(
  template: Contents,
  changes: Changes,
  scene: Scene,
  clones: CloneMap,
): Contents {
  const textures = template.textures.map((one) => copyConfigured(one, changes, scene, clones));
  const materials = template.materials.map((one) => copyConfigured(one, changes, scene, clones));
  // In order of creation, an instance comes after its source.
  const nodes = nodesOf(template).sort((a, b) => a.uniqueId - b.uniqueId);
  for (const source of nodes)
    copyNode(source, clones.add(source, createNode(source, scene, clones)));
  const lights = template.lights.map((one) => copyConfigured(one, changes, scene, clones));
  const cameras = template.cameras.map((one) => copyConfigured(one, changes, scene, clones));
  for (const source of nodes) {
    for (const child of source.getChildren()) clones.of(child).parent = clones.of(source);
  }
  const skeletons = template.skeletons.map((source) => copySkeleton(source, scene, clones));
  const morphTargetManagers = template.morphTargetManagers.map((source) =>
    copyMorphs(source, scene, clones),
  );
  for (const source of template.meshes) {
    if (source.isAnInstance) copyUnIndexed(source, clones.of(source));
    else fillMesh(source as Mesh, clones);
  }
  for (const source of template.meshes) copyBounds(source, clones.of(source));
  if (nodes.length > 0) bindVariants(clones.of(nodes[0]), clones);

  return {
    meshes: template.meshes.map((source) => clones.of(source)),
    transformNodes: template.transformNodes.map((source) => clones.of(source)),
    geometries: template.geometries.map((source) => clones.of(source)),
    animationGroups: [],
    skeletons,
    morphTargetManagers,
    materials,
    textures,
    lights,
    cameras,
  };
}

/** Gives a node the name, metadata, pose and visibility that it has in the template. */
function copyNode(source: TransformNode, clone: TransformNode): void {
  clone.name = source.name;
  clone.id = source.id;
  copyMetadata(source, clone);
  clone.position = source.position.clone();
  clone.rotation = source.rotation.clone();
  clone.rotationQuaternion = source.rotationQuaternion?.clone() ?? null;
  clone.scaling = source.scaling.clone();
  clone.setEnabled(source.isEnabled(false));
  clone.isVisible = source.isVisible;
}

function copyBounds(source: AbstractMesh, clone: AbstractMesh): void {
  if (!source.subMeshes?.length) return;
  const { minimum, maximum } = source.getBoundingInfo();
  clone.getBoundingInfo().reConstruct(minimum, maximum, clone.computeWorldMatrix(true));
  copyPosedVertices(source, clone);
}

function createNode(source: TransformNode, scene: Scene, clones: CloneMap): TransformNode {
  if (isMesh(source) && source.isAnInstance) {
    return clones.of((source as InstancedMesh).sourceMesh).createInstance(source.name);
  }
  return new (classOf<typeof TransformNode>(source))(source.name, scene);
}

function fillMesh(source: Mesh, clones: CloneMap): void {
  const clone = clones.of(source);
  clone.sideOrientation = source.sideOrientation;
  clone.isUnIndexed = source.isUnIndexed;
  clone.hasVertexAlpha = source.hasVertexAlpha;
  clone.numBoneInfluencers = source.numBoneInfluencers;
  clone.material = clones.of(source.material);
  clone.skeleton = clones.of(source.skeleton);
  clone.morphTargetManager = clones.of(source.morphTargetManager);
  copyGeometry(source, clone, clones);

  // A game may write to these buffers, so they are not shared.
  const own = (array: Float32Array): Float32Array => clones.once(array, () => array.slice());
  const matrices = thinInstanceMatricesOf(source);
  if (!matrices) return;
  clone.thinInstanceSetBuffer("matrix", own(matrices), 16, true);
  const colours = source.getVertexBuffer("instanceColor");
  if (colours) {
    clone.thinInstanceSetBuffer(
      "color",
      own(colours.getData() as Float32Array),
      colours.getSize(),
      true,
    );
  }
}
