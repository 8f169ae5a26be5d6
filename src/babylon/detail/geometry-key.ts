import type { VertexBuffer } from "@babylonjs/core/Buffers/buffer.js";
import type { Geometry } from "@babylonjs/core/Meshes/geometry.js";

/** A step in a tree of buffers, which forgets a branch with its buffer. */
class Branch {
  readonly next = new WeakMap<object, Branch>();
  readonly keys = new Map<string, object>();
}

const root = new Branch();

/**
 * The same object for all geometries that draw the same triangles from these vertex buffers. The
 * copies of a model share their GPU buffers until one is edited, so they need only one measurement.
 */
export function geometryKey(geometry: Geometry, vertices: readonly VertexBuffer[]): object {
  const buffers = vertices.map((one) => one.getBuffer() ?? one);
  let branch = root;
  for (const buffer of [...buffers, geometry.getIndexBuffer() ?? root]) {
    const next = branch.next.get(buffer) ?? new Branch();
    branch.next.set(buffer, next);
    branch = next;
  }
  const layouts = vertices.map(({ byteOffset, byteStride, type }) => [
    byteOffset,
    byteStride,
    type,
  ]);
  const layout = [geometry.getTotalVertices(), layouts].join();
  const key = branch.keys.get(layout) ?? {};
  branch.keys.set(layout, key);
  return key;
}
