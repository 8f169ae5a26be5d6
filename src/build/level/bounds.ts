import type { Bounds } from "../../streaming/placements.js";
import { normalize, type Accessors } from "./accessors.js";
import type { Gltf, Node } from "./gltf.js";
import { instancesOf } from "./instances.js";
import { apply, IDENTITY, matrixOf, multiply, transformOf } from "./transform.js";
import type { Matrix, Vector } from "./transform.js";

/** The box around a node and all below it, in Babylon's space, which is glTF's with x negated. */
export function boundsOf(top: Node, json: Gltf, accessors: Accessors): Bounds | undefined {
  const [min, max] = [Infinity, -Infinity].map((start) => [start, start, start]);
  const placed = new Map<Node, Matrix>([[top, matrixOf(transformOf(top))]]);
  for (const [node, matrix] of placed) {
    for (const child of (node.children ?? []).map((index) => json.nodes?.[index])) {
      if (child && !placed.has(child))
        placed.set(child, multiply(matrix, matrixOf(transformOf(child))));
    }
    const corners = (json.meshes?.[node.mesh ?? -1]?.primitives ?? []).flatMap(({ attributes }) =>
      attributes?.POSITION === undefined ? [] : cornersOf(attributes.POSITION, accessors),
    );
    for (const instance of instancesOf(node, accessors) ?? [IDENTITY]) {
      const world = multiply(matrix, matrixOf(instance));
      for (const corner of corners) {
        for (const [axis, value] of apply(world, corner).entries()) {
          min[axis] = Math.min(min[axis], value);
          max[axis] = Math.max(max[axis], value);
        }
      }
    }
  }
  if (![...min, ...max].every(Number.isFinite)) return undefined;
  const short = (values: number[]): number[] => values.map((value) => Number(value.toPrecision(6)));
  return { min: short([-max[0], min[1], min[2]]), max: short([-min[0], max[1], max[2]]) };
}

function cornersOf(positions: number, accessors: Accessors): Vector[] {
  const accessor = accessors.at(positions);
  const { min = [], max = [] } =
    accessor.min && accessor.max ? accessor : accessors.range(positions);
  return Array.from({ length: 8 }, (_, corner) =>
    [0, 1, 2].map((axis) => normalize(accessor, ((corner >> axis) & 1 ? max : min)[axis])),
  );
}
