import type { AnimationGroup } from "@babylonjs/core/Animations/animationGroup.js";
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { Mesh } from "@babylonjs/core/Meshes/mesh.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import type { Node } from "@babylonjs/core/node.js";
import type { Copy } from "../index.js";
import type { Entry, Pose } from "./entry.js";
import type { Bounds } from "./placements.js";

/** One placement's objects in the scene. */
export interface Shown {
  readonly root: TransformNode;
  readonly meshes: readonly AbstractMesh[];
  readonly animationGroups: readonly AnimationGroup[];
  release(): void;
}

/** Returns a function that moves a root, which must still be as it was loaded. */
export function poserOf(root: TransformNode): (pose: Pose) => void {
  // In a left-handed scene the loader's root has half a turn and a mirror, which must stay innermost.
  const turn = root.rotationQuaternion?.clone() ?? root.rotation.toQuaternion();
  const mirror = root.scaling.clone();
  return ({ position, rotation: [x, y, z, w], scale }) => {
    root.position.set(...position);
    root.scaling.set(...scale).multiplyInPlace(mirror);
    root.rotationQuaternion = turn.clone().set(x, y, z, w).normalize().multiplyInPlace(turn);
    // Physics and picking read the world matrices at once.
    for (const node of [root, ...root.getDescendants()]) refresh(node);
  };
}

/** Games freeze the matrices of their scenery, and a frozen one ignores even a forced update. */
function refresh(node: Node): void {
  if ((node as TransformNode).isWorldMatrixFrozen) (node as TransformNode).freezeWorldMatrix();
  else node.computeWorldMatrix(true);
}

/** Names a placement's nodes, and gives them the extras that they had in the whole level. */
export function nameNodes(root: TransformNode, { placement, isNode }: Entry): void {
  const name = (root.name = String(placement.name ?? placement.model));
  const [top, another] = root.getChildren();
  if (!isNode || !top || another || placement.name === undefined) return;
  const primitive = `${top.name}_primitive`;
  for (const child of top.getChildren()) {
    if (!child.name.startsWith(primitive)) continue;
    child.name = child.id = `${name}_primitive${child.name.slice(primitive.length)}`;
  }
  top.name = top.id = name;
  if (placement.data !== undefined) {
    top.metadata = { ...top.metadata, gltf: { ...top.metadata?.gltf, extras: placement.data } };
  }
  // A search by name must find the node, not the empty root of the same name.
  const { meshes } = root.getScene();
  const at = meshes.lastIndexOf(root as Mesh);
  if (at >= 0) meshes.splice(at, 1);
}

/** `dispose(false, true)` on this mesh leaves its material to the other placements that use it. */
export function keepMaterial(mesh: AbstractMesh): void {
  mesh.dispose = disposeWithoutMaterial;
}

function disposeWithoutMaterial(this: AbstractMesh, doNotRecurse?: boolean): void {
  (Object.getPrototypeOf(this) as AbstractMesh).dispose.call(this, doNotRecurse, false);
}

export function hasGeometry(node: Node): node is Mesh {
  return !!(node as Mesh).geometry;
}

/** An instance has no skeleton, morph, light, camera or level of detail of its own. */
export function isStatic(copy: Copy): boolean {
  const { root, meshes, transformNodes, skeletons, animationGroups } = copy;
  const isPlain = (mesh: AbstractMesh): boolean =>
    hasGeometry(mesh) && mesh.isEnabled() && !mesh.morphTargetManager && !mesh.hasThinInstances;
  return (
    skeletons.length + animationGroups.length === 0 &&
    root.getDescendants().length === meshes.length + transformNodes.length - 1 &&
    meshes.every((mesh) => mesh === root || isPlain(mesh))
  );
}

export function boundsOf({ root }: Copy): Bounds | undefined {
  const { min, max } = root.getHierarchyBoundingVectors();
  return min.x <= max.x ? { min: min.asArray(), max: max.asArray() } : undefined;
}
