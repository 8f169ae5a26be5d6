import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import type { Point } from "../../core/context.js";

/** Most games place a model as its load resolves. Some wait for a frame, or for their server. */
const LOOK_AFTER_MS = [0, 100, 1000];

/** Reports where the game has put a new copy, once it has put it anywhere. */
export function watchPlacement(
  root: TransformNode | undefined,
  meshes: readonly AbstractMesh[],
  onPlace: (position: Point) => void,
): void {
  if (!root) return;
  const look = (turn: number): void => {
    if (turn === LOOK_AFTER_MS.length) return;
    setTimeout(() => {
      if (root.isDisposed()) return;
      const position = root.isEnabled() ? placeOf(root, meshes) : undefined;
      if (position) onPlace(position);
      else look(turn + 1);
    }, LOOK_AFTER_MS[turn]);
  };
  look(0);
}

function placeOf(root: TransformNode, meshes: readonly AbstractMesh[]): Point | undefined {
  const { m } = root.computeWorldMatrix(true);
  if (!Number.isFinite(m[12] + m[13] + m[14])) return undefined;
  if (m[12] !== 0 || m[13] !== 0 || m[14] !== 0) return [m[12], m[13], m[14]];
  // The game may have moved a mesh instead, or the file may be a piece of a level, in its place.
  const mesh = meshes.find((one) => one.getTotalVertices() > 0 && !one.isDisposed());
  if (!mesh) return undefined;
  mesh.computeWorldMatrix(true);
  const { min, max } = (mesh.isDescendantOf(root) ? root : mesh).getHierarchyBoundingVectors();
  const { x, y, z } = min.add(max).scale(0.5);
  return Math.hypot(x, z) > max.subtract(min).length() ? [x, y, z] : undefined;
}
