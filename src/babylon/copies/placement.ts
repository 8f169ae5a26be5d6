import type { Vector3 } from "@babylonjs/core/Maths/math.vector.js";
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import type { Node } from "@babylonjs/core/node.js";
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
  const origin = toWorld(root.position.scale(0), root);
  if (!origin) return undefined;
  if (origin.lengthSquared() > 0) return origin.asArray();
  // The game may have moved a mesh instead, or the file may be a piece of a level, in its place.
  const corners = meshes.flatMap((mesh) => {
    if (mesh.isDisposed() || mesh.getTotalVertices() === 0) return [];
    const { minimum, maximum } = mesh.getRawBoundingInfo();
    return [minimum, maximum].flatMap((corner) => toWorld(corner.clone(), mesh) ?? []);
  });
  if (corners.length === 0) return undefined;
  const [min, max] = [corners[0].clone(), corners[0].clone()];
  for (const corner of corners) {
    min.minimizeInPlace(corner);
    max.maximizeInPlace(corner);
  }
  const { x, y, z } = min.add(max).scale(0.5);
  return Math.hypot(x, z) > max.subtract(min).length() ? [x, y, z] : undefined;
}

/**
 * `computeWorldMatrix` would change the game's nodes and call its observers. What hangs from a
 * camera or a bone stands nowhere.
 */
function toWorld(point: Vector3, from: TransformNode): Vector3 | undefined {
  for (let node: Node | null = from; node; node = node.parent) {
    const { scaling, rotation, rotationQuaternion, position } = node as TransformNode;
    if (!("billboardMode" in node)) return undefined;
    point.multiplyInPlace(scaling);
    point.applyRotationQuaternionInPlace(rotationQuaternion ?? rotation.toQuaternion());
    point.addInPlace(position);
  }
  return Number.isFinite(point.lengthSquared()) ? point : undefined;
}
