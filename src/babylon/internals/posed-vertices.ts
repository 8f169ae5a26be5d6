// The loader leaves a skinned mesh with its posed vertices, which picking and collisions go by.
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import { Vector3 } from "./babylon.js";
import { fillLazily } from "./lazy-list.js";

const packed = new WeakMap<AbstractMesh, Float32Array>();

/** An object for each vertex would take several times the room. Returns the bytes that are kept. */
export function packPosedVertices(mesh: AbstractMesh): number {
  const info = mesh._internalAbstractMeshDataInfo;
  if (!info._positions) return 0;
  const floats = new Float32Array(3 * info._positions.length);
  info._positions.forEach((vertex, index) => vertex.toArray(floats, 3 * index));
  info._positions = null;
  packed.set(mesh, floats);
  return floats.byteLength;
}

export function copyPosedVertices(source: AbstractMesh, clone: AbstractMesh): void {
  const floats = packed.get(source);
  if (!floats) return;
  fillLazily(clone._internalAbstractMeshDataInfo, "_positions", (list) => {
    for (let at = 0; at < floats.length; at += 3) list.push(Vector3.FromArray(floats, at));
  });
}
