import { COMPONENTS, WIDTHS } from "../../prepare/accessors.js";
import { dracoOf, itemOf, type GltfJson } from "../../prepare/gltf-json.js";
import { ARRAY_TYPES, type ArrayRange, type PreparedModel } from "../../prepare/prepared-model.js";
import { sceneGraphOf } from "../../prepare/scene-graph.js";
import { NumberWriter, quantize, type NumberArray } from "./number-writer.js";
import type { Tolerances } from "./tolerances.js";

/** Where one array lies in a model's geometry. */
interface Layout {
  readonly offset: number;
  readonly stride: number;
  readonly count: number;
  readonly width: number;
  readonly componentType: number;
}

interface GeometryArray extends Layout {
  /** The attribute's name, if it is one. */
  readonly name: string;
  readonly error: number;
}

const FLOAT = 5126;
const COMPONENT_TYPES: Record<ArrayRange["type"], number> = {
  Int8Array: 5120,
  Uint8Array: 5121,
  Int16Array: 5122,
  Uint16Array: 5123,
  Int32Array: 5125,
  Uint32Array: 5125,
  Float32Array: FLOAT,
};

/** Encodes each array of the geometry with its place, so that the buffer's layout comes back whole. */
export function encodeGeometry(model: PreparedModel, tolerances: Tolerances): Uint8Array {
  const data = new DataView(model.geometry);
  const numbers = new NumberWriter();
  // Arrays of one attribute compress best side by side.
  const arrays = withoutOverlaps(listArrays(model, tolerances), data.byteLength).sort((a, b) =>
    a.name < b.name ? -1 : Number(a.name > b.name),
  );
  for (const array of arrays) {
    const { offset, stride, componentType } = array;
    for (const value of [offset, stride, COMPONENTS[componentType].bytes]) numbers.write(value);
    numbers.array(readArray(data, array));
  }
  return numbers.finish();
}

function listArrays({ json, dracoMeshes }: PreparedModel, tolerances: Tolerances): GeometryArray[] {
  const arrays = new Map<string, GeometryArray>();
  const add = (layout: Layout, name = "", error = 0): void => {
    const key = Object.values(layout).join();
    const known = arrays.get(key);
    // Data with two meanings stays exact, and data of two meshes gets the finer grid.
    if (known) error = known.name === name ? Math.min(error, known.error) : 0;
    arrays.set(key, { ...layout, name, error });
  };
  const graph = sceneGraphOf(json);
  const uses = new Map<object, (name: string) => number>();
  for (const mesh of graph.meshes) {
    for (const primitive of itemOf(json.meshes, mesh).primitives ?? []) {
      const { attributes, targets = [] } = primitive;
      // Weights are rounded so that their sum holds, which takes all of them in one array.
      const errorOf = (name: string): number =>
        name.startsWith("WEIGHTS_") && "WEIGHTS_1" in attributes
          ? 0
          : tolerances.attribute(name, mesh);
      uses.set(attributes, errorOf);
      // The errors of morph targets add up.
      for (const target of targets) uses.set(target, (name) => errorOf(name) / targets.length);

      const draco = dracoOf(primitive);
      if (!draco) continue;
      const decoded = dracoMeshes[itemOf(json.bufferViews, draco.bufferView).byteOffset ?? 0];
      if (decoded.indices) add(layoutOfRange(decoded.indices, 1));
      for (const { kind, data, size } of decoded.attributes) {
        const [name = ""] = Object.keys(draco.attributes).filter(
          (name) => String(draco.attributes[name]) === kind,
        );
        add(layoutOfRange(data, size), name, errorOf(name));
      }
    }
  }
  for (const [owner, name] of graph.accessorFields) {
    const accessor = itemOf(json.accessors, owner[name]);
    const { sparse, type } = accessor;
    if (accessor.bufferView !== undefined) {
      add(layoutInView(json, accessor), name, uses.get(owner)?.(name));
    }
    if (!sparse) continue;
    const { count, indices, values } = sparse;
    add(layoutInView(json, { ...indices, count, type: "SCALAR" }));
    add(layoutInView(json, { ...values, count, type, componentType: accessor.componentType }));
  }
  return [...arrays.values()];
}

function layoutInView(
  json: GltfJson,
  accessor: NonNullable<GltfJson["accessors"]>[number],
): Layout {
  const { count, componentType, byteOffset = 0 } = accessor;
  const view = itemOf(json.bufferViews, accessor.bufferView);
  const width = WIDTHS[accessor.type];
  const stride = view.byteStride || width * COMPONENTS[componentType].bytes;
  return { offset: (view.byteOffset ?? 0) + byteOffset, stride, count, width, componentType };
}

function layoutOfRange({ type, offset, length }: ArrayRange, width: number): Layout {
  const stride = width * ARRAY_TYPES[type].BYTES_PER_ELEMENT;
  return { offset, stride, count: length / width, width, componentType: COMPONENT_TYPES[type] };
}

/**
 * Accessors may share bytes, as when each primitive takes a stretch of one list of vertices. Shared
 * bytes stay exact, and an array is dropped if larger ones already hold all of it.
 */
function withoutOverlaps(arrays: GeometryArray[], byteLength: number): GeometryArray[] {
  const owners = new Uint32Array(byteLength);
  const overlapping = new Set<number>();
  arrays.sort((a, b) => b.count - a.count);
  const addsBytes = arrays.map(({ offset, stride, count, width, componentType }, index) => {
    const size = width * COMPONENTS[componentType].bytes;
    let adds = false;
    for (let item = 0; item < count; item++) {
      for (let at = offset + item * stride, end = at + size; at < end; at++) {
        if (owners[at]) overlapping.add(owners[at] - 1).add(index);
        else [owners[at], adds] = [index + 1, true];
      }
    }
    return adds;
  });
  return arrays
    .map((array, index) => (overlapping.has(index) ? { ...array, error: 0 } : array))
    .filter((_, index) => addsBytes[index]);
}

function readArray(data: DataView, array: GeometryArray): NumberArray {
  const { offset, stride, count, width, componentType } = array;
  // Floats are read as their bits, which keeps even a NaN as it is.
  const component = COMPONENTS[componentType === FLOAT ? 5125 : componentType];
  const words = new Int32Array(count * width);
  for (let item = 0; item < count; item++) {
    for (let at = 0; at < width; at++) {
      words[item * width + at] = component.read(
        data,
        offset + item * stride + at * component.bytes,
      );
    }
  }
  if (componentType !== FLOAT) return { words, width };
  const floats = new Float32Array(words.buffer);
  const rounded = quantize(floats, width, array.error);
  if (array.name === "WEIGHTS_0") keepSums(floats, rounded);
  return rounded;
}

/** Weights that no longer add up to 1 would pull a vertex toward the origin. */
function keepSums(weights: Float32Array, { words, width, exponent }: NumberArray): void {
  if (exponent === undefined) return;
  for (let first = 0; first < words.length; first += width) {
    let [missing, largest] = [0, first];
    for (let at = first; at < first + width; at++) {
      missing += weights[at] / 2 ** exponent - words[at];
      if (words[at] > words[largest]) largest = at;
    }
    words[largest] += Math.round(missing);
  }
}
