import type { VertexBuffer } from "@babylonjs/core/Buffers/buffer.js";
import type { Geometry } from "@babylonjs/core/Meshes/geometry.js";
import { geometryKey } from "./geometry-key.js";
import { addPoint, emptyBox, type Box } from "./screen-size.js";

/** How a texture lies on a geometry. */
export interface Mapping {
  readonly box: Box;
  /** How far one repeat of the texture stretches, and on how much area. The longest is first. */
  readonly stretches: readonly (readonly [length: number, area: number])[];
  /** The area of the faces that take their colour from one point, as from a palette. */
  readonly collapsed: number;
  readonly area: number;
}

/** Reads a vertex into a list, at an offset. */
type Reader = (vertex: number, into: Float64Array, offset: number) => void;

/** For each component type, how it is read, its bytes, and the value that is normalized to 1. */
const COMPONENTS = {
  5120: ["getInt8", 1, 127],
  5121: ["getUint8", 1, 255],
  5122: ["getInt16", 2, 32767],
  5123: ["getUint16", 2, 65535],
  5126: ["getFloat32", 4, 1],
} as const;
/** Slivers, and caps whose UVs lie in one point, go without up to these shares of both mesh and view. */
const NEGLIGIBLE = { stretched: 0.001, collapsed: 0.05 };
/** Babylon's default filter takes a texel that is this much longer than wide from a sharper mipmap. */
const ANISOTROPY = 4;
const BINS_PER_OCTAVE = 8;
const TRIANGLES_PER_STEP = 16;
/** A game may rewrite an updatable buffer without a word. */
const UPDATABLE_MS = 2000;

const measured = new WeakMap<object, Map<number, { mapping: Mapping | undefined; at: number }>>();

/**
 * `aspect` is how many more texels a unit of U crosses than one of V. Undefined if the vertices
 * cannot be read. It can be paused wherever it yields.
 */
export function* mappingOf(
  geometry: Geometry | null,
  uvSet: number,
  aspect: number,
): Generator<void, Mapping | undefined> {
  const positions = geometry?.getVertexBuffer("position");
  const uvs = geometry && uvsOf(geometry, uvSet);
  if (!geometry || !positions || !uvs) return undefined;
  const step = Math.round(4 * Math.log2(aspect));
  const key = geometryKey(geometry, [positions, uvs]);
  const known = measured.get(key) ?? new Map<number, never>();
  const last = known.get(step);
  const mayChange = positions.isUpdatable() || uvs.isUpdatable();
  if (last && !(mayChange && performance.now() > last.at + UPDATABLE_MS)) return last.mapping;
  const [position, uv] = [readerOf(positions, 3), readerOf(uvs, 2)];
  const mapping = position && uv && (yield* measure(geometry, position, uv, 2 ** (step / 8)));
  measured.set(key, known.set(step, { mapping, at: performance.now() }));
  return mapping;
}

/**
 * How far one repeat stretches where it is stretched most, in the geometry's units. It is infinite
 * for a palette. `viewArea` is how much of the geometry's surface would fill the view.
 */
export function repeatLength({ stretches, collapsed, area }: Mapping, viewArea: number): number {
  const whole = Math.min(area, viewArea);
  if (collapsed > NEGLIGIBLE.collapsed * whole) return Infinity;
  let ignored = 0;
  const longest = stretches.find(([, part]) => (ignored += part) > NEGLIGIBLE.stretched * whole);
  return longest?.[0] ?? Infinity;
}

export function uvsOf(geometry: Geometry, uvSet: number): VertexBuffer | null {
  return geometry.getVertexBuffer(uvSet > 0 ? `uv${uvSet + 1}` : "uv");
}

/** U is multiplied by `weight`, and V divided. */
function* measure(
  geometry: Geometry,
  position: Reader,
  uv: Reader,
  weight: number,
): Generator<void, Mapping> {
  const vertices = geometry.getTotalVertices();
  const indices = geometry.getIndices();
  const count = indices?.length || vertices;
  const [points, uvs] = [new Float64Array(9), new Float64Array(6)];
  const box = emptyBox();
  /** The area of the triangles, by the logarithm of their repeat length. */
  const areas = new Map<number, number>();
  let [total, collapsed] = [0, 0];
  for (let first = 0; first + 2 < count; first += 3) {
    if (first % (3 * TRIANGLES_PER_STEP) === 0) yield;
    for (let corner = 0; corner < 3; corner++) {
      // The GPU forgives an index that lies outside the vertices.
      const vertex = Math.min(indices?.[first + corner] ?? first + corner, vertices - 1);
      position(vertex, points, 3 * corner);
      uv(vertex, uvs, 2 * corner);
      addPoint(box, points, 3 * corner);
    }
    const [area, density] = triangleOf(points, uvs, weight);
    if (!(area > 0)) continue;
    total += area;
    const bin = Math.round(-Math.log2(density) * BINS_PER_OCTAVE);
    if (Number.isFinite(bin)) areas.set(bin, (areas.get(bin) ?? 0) + area);
    else collapsed += area;
  }
  const stretches = [...areas]
    .sort(([a], [b]) => b - a)
    .map(([bin, area]) => [2 ** (bin / BINS_PER_OCTAVE), area] as const);
  return { box, stretches, collapsed, area: total };
}

/** A triangle's area, and the repeats to a unit by which a GPU that faces it picks a mipmap. */
function triangleOf(p: Float64Array, uv: Float64Array, weight: number): [number, number] {
  let [aa, ab, bb] = [0, 0, 0];
  for (let axis = 0; axis < 3; axis++) {
    const [a, b] = [p[3 + axis] - p[axis], p[6 + axis] - p[axis]];
    aa += a * a;
    ab += a * b;
    bb += b * b;
  }
  const [ua, ub] = [(uv[2] - uv[0]) * weight, (uv[4] - uv[0]) * weight];
  const [va, vb] = [(uv[3] - uv[1]) / weight, (uv[5] - uv[1]) / weight];
  // The singular values of the map from the triangle's plane to its UVs.
  const gram = aa * bb - ab * ab;
  const sum =
    ((ua * ua + va * va) * bb - 2 * (ua * ub + va * vb) * ab + (ub * ub + vb * vb) * aa) / gram;
  const product = (ua * vb - ub * va) ** 2 / gram;
  const most = sum / 2 + Math.sqrt(Math.max(0, (sum * sum) / 4 - product));
  return [Math.sqrt(gram) / 2, Math.sqrt(Math.max(product / most, most / ANISOTROPY ** 2))];
}

/** Reads single vertices, where Babylon would convert them all. */
export function readerOf(buffer: VertexBuffer, size: number): Reader | undefined {
  const data = buffer.getData();
  const component = COMPONENTS[buffer.type as keyof typeof COMPONENTS];
  if (!data || !component) return undefined;
  const [get, bytes, one] = component;
  const { byteOffset, byteStride, normalized } = buffer;
  const array = Array.isArray(data) ? Float32Array.from(data) : data;
  const view = ArrayBuffer.isView(array)
    ? new DataView(array.buffer, array.byteOffset, array.byteLength)
    : new DataView(array);
  const scale = normalized ? 1 / one : 1;
  return (vertex, into, offset) => {
    for (let axis = 0; axis < size; axis++) {
      const at = byteOffset + vertex * byteStride + axis * bytes;
      into[offset + axis] = at + bytes <= view.byteLength ? scale * view[get](at, true) : 0;
    }
  };
}
