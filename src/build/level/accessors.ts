import { MeshoptDecoder } from "meshoptimizer";
import { corrupt } from "../../util/errors.js";
import type { Accessor, Slice, View } from "./gltf.js";
import type { Source } from "./source.js";

export interface Compression extends View {
  byteStride: number;
  count: number;
  mode: string;
  filter?: string;
}

/** Each component type's array, and the value that stands for 1 when it is normalized. */
const COMPONENTS = {
  5120: [Int8Array, 127],
  5121: [Uint8Array, 255],
  5122: [Int16Array, 32767],
  5123: [Uint16Array, 65535],
  5125: [Uint32Array, 1],
  5126: [Float32Array, 1],
} as const;

/** Reads accessors whatever their storage, and makes new ones from some of their elements. */
export class Accessors {
  readonly #source: Source;
  readonly #decoded = new Map<string, Uint8Array>();
  readonly #elements = new Map<Accessor, Uint8Array<ArrayBuffer>>();

  constructor(source: Source) {
    this.#source = source;
  }

  at(index: number): Accessor {
    const accessor = this.#source.json.accessors?.[index];
    if (accessor && accessor.count >= 0 && sizeOf(accessor) > 0) return accessor;
    throw corrupt(this.#source.file, `accessor ${index} is missing, or has no count or type`);
  }

  viewAt(index: number | undefined): View {
    const view = this.#source.json.bufferViews?.[index ?? -1];
    if (view) return view;
    throw corrupt(this.#source.file, `buffer view ${index} is missing`);
  }

  /** A view's bytes, decompressed. Meshopt's filters lose precision if they are applied twice. */
  decode(index: number | undefined, applyFilter = true): Uint8Array {
    const view = this.viewAt(index);
    const [, compression] = compressionOf(view) ?? [];
    if (!compression) return this.#source.bytesOf(view);
    const key = `${index} ${applyFilter}`;
    let bytes = this.#decoded.get(key);
    if (!bytes) {
      const { count, byteStride, mode, filter } = compression;
      const encoded = this.#source.bytesOf(compression);
      bytes = new Uint8Array(count * byteStride);
      const wanted = applyFilter ? filter : undefined;
      MeshoptDecoder.decodeGltfBuffer(bytes, count, byteStride, encoded, mode, wanted);
      this.#decoded.set(key, bytes);
    }
    return bytes;
  }

  /** `count` elements of `size` bytes from a view, laid out `stride` bytes apart. */
  copy(slice: Slice, count: number, size: number, stride = size): Uint8Array<ArrayBuffer> {
    const step = this.viewAt(slice.bufferView).byteStride || size;
    const from = this.#source.slice(
      this.decode(slice.bufferView),
      slice.byteOffset ?? 0,
      count && (count - 1) * step + size,
      `buffer view ${slice.bufferView}`,
    );
    const bytes = new Uint8Array(count * stride);
    if (step === stride && size === stride) bytes.set(from);
    else for (let at = 0; at < count; at++) move(from, at * step, bytes, at * stride, size);
    return bytes;
  }

  /** Every component in turn, as stored: normalized ones are still integers. */
  components(index: number): ArrayLike<number> & Iterable<number> {
    const accessor = this.at(index);
    return typed(accessor.componentType, this.#elementsOf(accessor));
  }

  /** Every component in turn, as a shader sees it. */
  values(index: number): Float64Array {
    const accessor = this.at(index);
    return Float64Array.from(this.components(index), (value) => normalize(accessor, value));
  }

  /** The least and greatest of each component, as stored. */
  range(index: number): { min: number[]; max: number[] } {
    const values = this.components(index);
    const width = values.length / this.at(index).count || 0;
    const [min, max] = [Infinity, -Infinity].map((start) => Array<number>(width).fill(start));
    for (let at = 0; at < values.length; at++) {
      min[at % width] = Math.min(min[at % width], values[at]);
      max[at % width] = Math.max(max[at % width], values[at]);
    }
    return { min, max };
  }

  /** Adds an accessor with these elements of another, and returns its index. */
  pick(index: number, elements: ArrayLike<number>, isVertexData: boolean): number {
    const accessor = this.at(index);
    const [from, size] = [this.#elementsOf(accessor), sizeOf(accessor)];
    const stride = isVertexData ? aligned(size) : size;
    const bytes = new Uint8Array(elements.length * stride);
    for (let at = 0; at < elements.length; at++) {
      move(from, elements[at] * size, bytes, at * stride, size);
    }
    return this.add({ ...accessor, count: elements.length }, bytes, stride);
  }

  /** Adds an accessor that is like `model` but holds these bytes, and returns its index. */
  add(model: Accessor, bytes: Uint8Array, stride = sizeOf(model)): number {
    const bufferView = this.#source.addView(bytes, stride > sizeOf(model) ? stride : undefined);
    const accessor = { ...model, bufferView, byteOffset: undefined, sparse: undefined };
    const index = (this.#source.json.accessors ??= []).push(accessor) - 1;
    if (model.min) Object.assign(accessor, this.range(index));
    return index;
  }

  #elementsOf(accessor: Accessor): Uint8Array<ArrayBuffer> {
    let bytes = this.#elements.get(accessor);
    if (bytes) return bytes;
    const { count, sparse, bufferView } = accessor;
    const size = sizeOf(accessor);
    bytes =
      bufferView === undefined ? new Uint8Array(count * size) : this.copy(accessor, count, size);
    if (sparse) {
      const { componentType } = sparse.indices;
      const indices = this.copy(sparse.indices, sparse.count, sizeOf({ componentType }));
      const values = this.copy(sparse.values, sparse.count, size);
      for (const [at, target] of [...typed(componentType, indices)].entries()) {
        move(values, at * size, bytes, target * size, size);
      }
    }
    this.#elements.set(accessor, bytes);
    return bytes;
  }
}

/** The name and content of a view's meshopt extension. */
export function compressionOf(view: View): [string, Compression] | undefined {
  const entries = Object.entries(view.extensions ?? {});
  return entries.find(([name]) => name.endsWith("_meshopt_compression")) as never;
}

/** The bytes of one element. A matrix's columns start at multiples of four. */
export function sizeOf(of: { componentType: number; type?: string }): number {
  const { componentType, type = "SCALAR" } = of;
  const component = componentOf(componentType)?.[0].BYTES_PER_ELEMENT ?? 0;
  const rows = type === "SCALAR" ? 1 : Number(type[3]);
  return type.startsWith("MAT") ? rows * aligned(rows * component) : rows * component;
}

export function normalize({ componentType, normalized }: Accessor, value: number): number {
  return normalized ? Math.max(value / (componentOf(componentType)?.[1] ?? 1), -1) : value;
}

export function aligned(bytes: number): number {
  return Math.ceil(bytes / 4) * 4;
}

function componentOf(type: number): (typeof COMPONENTS)[keyof typeof COMPONENTS] | undefined {
  return COMPONENTS[type as keyof typeof COMPONENTS];
}

function typed(type: number, bytes: Uint8Array<ArrayBuffer>): ArrayLike<number> & Iterable<number> {
  const Components = componentOf(type)?.[0] ?? Uint8Array;
  return new Components(bytes.buffer);
}

function move(from: Uint8Array, start: number, to: Uint8Array, at: number, size: number): void {
  for (let byte = 0; byte < size; byte++) to[at + byte] = from[start + byte];
}
