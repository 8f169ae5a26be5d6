import { itemOf, type Accessor, type GltfJson } from "./gltf-json.js";

export const WIDTHS: Record<string, number> = { SCALAR: 1, VEC2: 2, VEC3: 3, VEC4: 4, MAT4: 16 };

interface Component {
  readonly bytes: number;
  /** What stands for 1 when it is normalized. */
  readonly one: number;
  read(data: DataView, at: number): number;
}

export const COMPONENTS: Record<number, Component> = {
  5120: { bytes: 1, one: 127, read: (data, at) => data.getInt8(at) },
  5121: { bytes: 1, one: 255, read: (data, at) => data.getUint8(at) },
  5122: { bytes: 2, one: 32767, read: (data, at) => data.getInt16(at, true) },
  5123: { bytes: 2, one: 65535, read: (data, at) => data.getUint16(at, true) },
  5125: { bytes: 4, one: 1, read: (data, at) => data.getUint32(at, true) },
  5126: { bytes: 4, one: 1, read: (data, at) => data.getFloat32(at, true) },
};

/** The bytes of a buffer view, decoded if it was compressed. */
export type ViewReader = (index: number) => Uint8Array;

/** The count of numbers in an accessor. Throws if it reaches outside its views. */
export function checkAccessor(json: GltfJson, accessor: Accessor, read: ViewReader): number {
  const { count, type, bufferView, sparse } = accessor;
  const size = WIDTHS[type] * COMPONENTS[accessor.componentType]?.bytes;
  const fits = (view: number, byteOffset = 0, items: number, size: number): boolean => {
    const stride = itemOf(json.bufferViews, view).byteStride || size;
    const numbers = [byteOffset, items, stride];
    const end = byteOffset + (items - 1) * stride + size;
    return numbers.every((n) => Number.isInteger(n) && n >= 0) && end <= read(view).length;
  };
  const { indices, values } = sparse ?? {};
  const indexSize = COMPONENTS[indices?.componentType ?? 0]?.bytes;
  const valid =
    size > 0 &&
    Number.isInteger(count) &&
    (bufferView === undefined || fits(bufferView, accessor.byteOffset, count, size)) &&
    (!sparse ||
      (fits(sparse.indices.bufferView, indices?.byteOffset, sparse.count, indexSize) &&
        fits(sparse.values.bufferView, values?.byteOffset, sparse.count, size)));
  if (!valid) throw new Error("an accessor does not fit its buffer view");
  return count * WIDTHS[type];
}

/** Writes a checked accessor's numbers as a loader reads them: normalized, and with sparse ones in. */
export function readFloats(
  json: GltfJson,
  accessor: Accessor,
  read: ViewReader,
  floats: Float32Array,
): void {
  const { bufferView, byteOffset = 0, count, normalized, sparse } = accessor;
  const width = WIDTHS[accessor.type];
  const component = COMPONENTS[accessor.componentType];
  const size = width * component.bytes;
  const scale = normalized ? component.one : 1;
  const copyItem = (data: DataView, from: number, item: number): void => {
    for (let part = 0; part < width; part++) {
      const value = component.read(data, from + part * component.bytes);
      floats[item * width + part] = scale === 1 ? value : Math.max(value / scale, -1);
    }
  };
  const dataOf = (view: number): DataView => {
    const { buffer, byteOffset, length } = read(view);
    return new DataView(buffer, byteOffset, length);
  };
  if (bufferView !== undefined) {
    const data = dataOf(bufferView);
    const stride = itemOf(json.bufferViews, bufferView).byteStride || size;
    for (let item = 0; item < count; item++) copyItem(data, byteOffset + item * stride, item);
  }
  if (!sparse) return;
  const [indices, values] = [dataOf(sparse.indices.bufferView), dataOf(sparse.values.bufferView)];
  const index = COMPONENTS[sparse.indices.componentType];
  for (let item = 0; item < sparse.count; item++) {
    const target = index.read(indices, (sparse.indices.byteOffset ?? 0) + item * index.bytes);
    copyItem(values, (sparse.values.byteOffset ?? 0) + item * size, target);
  }
}
