import type { Buffer, VertexBuffer } from "@babylonjs/core/Buffers/buffer.js";
import type { BoundingInfo } from "@babylonjs/core/Culling/boundingInfo.js";
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { Geometry } from "@babylonjs/core/Meshes/geometry.js";
import type { Mesh } from "@babylonjs/core/Meshes/mesh.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { DataArray } from "@babylonjs/core/types.js";
import { classOf, expectMembers, expectValue, fieldsOf } from "./members.js";
import { offScene, setScene } from "./scene.js";

/** Makes the clone of an object when it is first asked for. */
interface Clones {
  once<T>(source: T, make: (source: T) => T): T;
}

export function checkGeometry(mesh: AbstractMesh): void {
  const { geometry } = mesh;
  if (!geometry || mesh.isAnInstance) return;
  expectMembers(mesh, "_unIndexed", "_thinInstanceDataStorage", "_internalAbstractMeshDataInfo");
  expectMembers(mesh._internalAbstractMeshDataInfo, "_positions");
  if (geometry.useBoundingInfoFromGeometry) expectMembers(geometry, "_boundingInfo");
  if (geometry.getIndexBuffer()) expectValue(geometry, "_indexBuffer", geometry.getIndexBuffer());
  const vertices = geometry.getVertexBuffer("position");
  if (!vertices) return;
  expectMembers(vertices, "_buffer");
  expectMembers(vertices._buffer, "_isAlreadyOwned");
  expectValue(vertices._buffer, "_buffer", vertices.getBuffer());
  expectValue(vertices._buffer, "_data", vertices.getData());
}

/** Gives a mesh a geometry of its own on the template's GPU buffers. */
export function copyGeometry(source: Mesh, clone: Mesh, clones: Clones): void {
  if (!source.geometry) return;
  clone._delayInfo = source._delayInfo?.slice();
  const scene = clone.getScene();
  const geometry = clones.once(source.geometry, (shared) =>
    shareBuffers(shared, source, scene, clones),
  );
  // A scene announces a geometry even while it lists nothing, and this copy may never enter it.
  setScene(geometry, source.getScene());
  offScene(source.getScene(), () => geometry.applyToMesh(clone));
  setScene(geometry, scene);
  // Babylon 7 has just replaced the shared index buffer with one of its own.
  const [shared, own] = [source.geometry.getIndexBuffer(), geometry.getIndexBuffer()];
  if (!shared || !own || own === shared) return;
  scene.getEngine()._releaseBuffer(own);
  fieldsOf(geometry)._indexBuffer = shared;
}

/**
 * Babylon replaces a static buffer instead of writing to it, so those are safe to share. It does
 * write to the arrays, so those are copied.
 */
function shareBuffers(source: Geometry, mesh: Mesh, scene: Scene, clones: Clones): Geometry {
  const clone = new (classOf<typeof Geometry>(source))(source.id, scene);
  // Given its bounds, a geometry does not go through its vertices to find them.
  const Bounds = classOf<typeof BoundingInfo>(mesh.getBoundingInfo());
  const { extend } = source;
  if (extend) clone._boundingInfo = new Bounds(extend.minimum, extend.maximum);
  clone.useBoundingInfoFromGeometry = true;
  for (const vertices of Object.values(source.getVertexBuffers() ?? {})) {
    if (vertices.getIsInstanced()) continue;
    const copy = clones.once(vertices, () => copyVertices(vertices, clones));
    clone.setVerticesBuffer(copy, source.getTotalVertices());
  }
  clone.useBoundingInfoFromGeometry = source.useBoundingInfoFromGeometry;
  if (!source._boundingInfo) clone._boundingInfo = source._boundingInfo;

  clone.setIndices(source.getIndices()?.slice() ?? []);
  const indexBuffer = source.getIndexBuffer();
  if (indexBuffer) {
    indexBuffer.references++;
    fieldsOf(clone)._indexBuffer = indexBuffer;
  }
  return clone;
}

function copyVertices(source: VertexBuffer, clones: Clones): VertexBuffer {
  const { engine, byteStride, byteOffset, type, normalized } = source;
  // On WebGPU `getWrapperBuffer()` may be a realigned buffer, which these offsets do not describe.
  const buffer = clones.once(source._buffer, (shared) => {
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

export function copyUnIndexed(source: AbstractMesh, clone: AbstractMesh): void {
  clone._unIndexed = source._unIndexed;
}

export function thinInstanceMatricesOf(mesh: AbstractMesh): Float32Array | undefined {
  return (mesh as Mesh)._thinInstanceDataStorage?.matrixData ?? undefined;
}
