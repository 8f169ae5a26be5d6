import type { Buffer, VertexBuffer } from "@babylonjs/core/Buffers/buffer.js";
import type { BoundingInfo } from "@babylonjs/core/Culling/boundingInfo.js";
import type { Geometry } from "@babylonjs/core/Meshes/geometry.js";
import type { Mesh } from "@babylonjs/core/Meshes/mesh.js";
import type { DataArray } from "@babylonjs/core/types.js";
import { classOf, fieldsOf } from "../../internals.js";
import type { CloneMap } from "./values.js";

/**
 * A geometry of its own on the template's GPU buffers. Babylon replaces a static buffer instead of
 * writing to it, so they are safe to share. It does write to the arrays, so those are copied.
 */
export function copyGeometry(source: Geometry, mesh: Mesh, clones: CloneMap): Geometry {
  const clone = new (classOf<typeof Geometry>(source))(source.id, source.getScene());
  // Given its bounds, a geometry does not go through its vertices to find them.
  const Bounds = classOf<typeof BoundingInfo>(mesh.getBoundingInfo());
  clone._boundingInfo = new Bounds(source.extend.minimum, source.extend.maximum);
  clone.useBoundingInfoFromGeometry = true;
  for (const vertices of Object.values(source.getVertexBuffers() ?? {})) {
    const copy = clones.once(vertices, () => copyVertices(vertices, clones));
    clone.setVerticesBuffer(copy, source.getTotalVertices());
  }
  clone.useBoundingInfoFromGeometry = source.useBoundingInfoFromGeometry;
  if (!source._boundingInfo) clone._boundingInfo = source._boundingInfo;

  clone.setIndices(source._indices.slice());
  const indexBuffer = source.getIndexBuffer();
  if (indexBuffer) {
    indexBuffer.references++;
    fieldsOf(clone)._indexBuffer = indexBuffer;
  }
  return clones.add(source, clone);
}

function copyVertices(source: VertexBuffer, clones: CloneMap): VertexBuffer {
  const { engine, byteStride, byteOffset, type, normalized } = source;
  const buffer = clones.once(source.getWrapperBuffer(), (shared) => {
    const clone = new (classOf<typeof Buffer>(shared))(engine, [], false, 0, true);
    copyOnFirstRead(clone, shared.getData());
    // As it is owned already, each geometry that takes it counts a reference of its own.
    return Object.assign(clone, { _buffer: shared.getBuffer(), _isAlreadyOwned: true }) as never;
  });
  return new (classOf<typeof VertexBuffer>(source))(engine, buffer, source.getKind(), {
    stride: byteStride,
    offset: byteOffset,
    size: source.getSize(),
    type,
    normalized,
    useBytes: true,
    takeBufferOwnership: true,
  });
}

/** Only picking, editing and a context restore read the vertices, so most copies never do. */
function copyOnFirstRead(buffer: Buffer, data: DataArray | null): void {
  const set = (value: unknown): unknown => {
    Object.defineProperty(buffer, "_data", { value, writable: true });
    return value;
  };
  Object.defineProperty(buffer, "_data", { get: () => set((data as Uint8Array).slice(0)), set });
}
