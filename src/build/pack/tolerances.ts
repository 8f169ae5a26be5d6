import { readFloats } from "../../prepare/accessors.js";
import { itemOf, type GltfJson, type GltfNode } from "../../prepare/gltf-json.js";
import { INTERPOLATIONS, PATHS, TRACK, type PreparedModel } from "../../prepare/prepared-model.js";
import { sceneGraphOf } from "../../prepare/scene-graph.js";

/** The most that packing changes a value, unless it is lossless. docs/packing.md states the same. */
export const MAX_ERROR = {
  /** A coordinate of a vertex, in scene units. */
  position: 2 ** -11,
  /** The same as a share of the model's largest mesh, and of the vertex's own mesh. */
  positionInModel: 2 ** -14,
  positionInMesh: 2 ** -11,
  /** A component of a normal or a tangent. */
  direction: 2 ** -9,
  uv: 2 ** -15,
  colour: 2 ** -13,
  /** A joint's weight, before the largest takes up the others' rounding. */
  jointWeight: 2 ** -11,
  /** A coordinate of an animated translation, in scene units. */
  translation: 2 ** -14,
  /** A component of an animated rotation, an animated scale, or a morph weight. */
  key: 2 ** -15,
  /** The root mean square over each channel of a full-size texture, in steps of 255. */
  texel: 4,
} as const;

/** The errors that one model's values may have, in their own units. Zero keeps them exact. */
export interface Tolerances {
  attribute(name: string, mesh: number): number;
  /** `path` indexes `PATHS`. */
  track(node: number, path: number, values: Float32Array): number;
}

export const LOSSLESS: Tolerances = { attribute: () => 0, track: () => 0 };

interface PlacedNode extends GltfNode {
  scale?: number[];
  matrix?: number[];
}

export function tolerancesOf(model: PreparedModel): Tolerances {
  const { json } = model;
  const { parentScales, meshScales } = measureScales(model, animatedScales(model));
  const extents = new Map([...meshScales.keys()].map((mesh) => [mesh, extentOf(json, mesh)]));
  let size = 0;
  for (const [mesh, scale] of measureScales(model, new Map()).meshScales) {
    if (Number.isFinite(scale)) size = Math.max(size, scale * (extents.get(mesh) ?? 0));
  }
  // Meshes of one scale get one grid, so that no cracks open between them.
  const inScene = Math.min(MAX_ERROR.position, size * MAX_ERROR.positionInModel);
  const uvScale = largestUvScale(json.materials ?? []);
  return {
    attribute(name, mesh) {
      if (name === "POSITION") {
        const inMesh = (extents.get(mesh) ?? 0) * MAX_ERROR.positionInMesh;
        return Math.min(inScene / (meshScales.get(mesh) || Infinity), inMesh);
      }
      if (name === "NORMAL" || name === "TANGENT") return MAX_ERROR.direction;
      if (name.startsWith("TEXCOORD_")) return MAX_ERROR.uv / uvScale;
      if (name.startsWith("COLOR_")) return MAX_ERROR.colour;
      return name.startsWith("WEIGHTS_") ? MAX_ERROR.jointWeight : 0;
    },
    track(node, path, values) {
      if (path === 0) {
        return Math.min(MAX_ERROR.translation, inScene) / (parentScales.get(node) || Infinity);
      }
      // A rig in centimetres has scales of 0.01, which need as many digits as scales of 1.
      const largest = values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
      return MAX_ERROR.key * (path === 2 && largest < 0.5 ? largest : 1);
    },
  };
}

/** How much the scene enlarges each node's translation and each mesh, at rest or as `animated`. */
function measureScales(
  { json, geometry }: PreparedModel,
  animated: ReadonlyMap<number, number>,
): {
  parentScales: Map<number, number>;
  meshScales: Map<number, number>;
} {
  const nodes = [...sceneGraphOf(json).nodes];
  const parentScales = new Map<number, number>();
  const scales = new Map<number, number>();
  // Parents come before their children.
  for (const index of nodes) {
    const { scale = [1], matrix, children = [] } = itemOf<PlacedNode>(json.nodes, index);
    const inherited = parentScales.get(index) ?? 1;
    const atRest = matrix ? scaleOf(matrix) : Math.max(...scale.map(Math.abs));
    const own = Math.max(atRest, animated.get(index) ?? 0);
    parentScales.set(index, inherited);
    scales.set(index, inherited * own);
    for (const child of children) parentScales.set(child, inherited * own);
  }
  const skinScale = (index: number): number => {
    const skin = itemOf(json.skins, index) as { joints: number[]; inverseBindMatrices?: number };
    const accessor = json.accessors?.[skin.inverseBindMatrices ?? -1];
    const matrices = new Float32Array(16 * (accessor?.count ?? 0));
    const read = (view: number): Uint8Array =>
      new Uint8Array(geometry, itemOf(json.bufferViews, view).byteOffset);
    if (accessor) readFloats(json, accessor, read, matrices);
    return skin.joints.reduce((most, joint, at) => {
      const bind = accessor ? scaleOf(matrices.subarray(16 * at)) : 1;
      return Math.max(most, (scales.get(joint) ?? 1) * bind);
    }, 0);
  };
  const meshScales = new Map<number, number>();
  for (const index of nodes) {
    const { mesh, skin, extensions } = itemOf(json.nodes, index);
    if (mesh === undefined) continue;
    let scale = skin === undefined ? (scales.get(index) ?? 1) : skinScale(skin);
    // Instances have scales of their own, so their mesh stays exact.
    if (extensions?.EXT_mesh_gpu_instancing) scale = Infinity;
    meshScales.set(mesh, Math.max(meshScales.get(mesh) ?? 0, scale));
  }
  return { parentScales, meshScales };
}

/** The largest scale that a key gives each node. A prop is often hidden by a tiny scale at rest. */
function animatedScales({ tracks, keys }: PreparedModel): Map<number, number> {
  const scales = new Map<number, number>();
  for (let row = 0; row < tracks.length; row += TRACK.columns) {
    const [, , node, path, curve, count, , values] = tracks.subarray(row);
    if (PATHS[path] !== "scale") continue;
    // A spline's key has a tangent on each side of its value.
    const [first, stride] = INTERPOLATIONS[curve] === "CUBICSPLINE" ? [3, 9] : [0, 3];
    let largest = scales.get(node) ?? 0;
    for (let key = 0; key < count; key++) {
      for (let axis = 0; axis < 3; axis++) {
        largest = Math.max(largest, Math.abs(keys[values + key * stride + first + axis]) || 0);
      }
    }
    scales.set(node, largest);
  }
  return scales;
}

function scaleOf(matrix: ArrayLike<number>): number {
  return Math.max(...[0, 4, 8].map((at) => Math.hypot(matrix[at], matrix[at + 1], matrix[at + 2])));
}

/** The longest side of a primitive's box. A mesh that declares none has 0, and stays exact. */
function extentOf(json: GltfJson, mesh: number): number {
  return (itemOf(json.meshes, mesh).primitives ?? []).reduce((most, { attributes }) => {
    const accessor = json.accessors?.[attributes.POSITION];
    const { min = [], max = [] } = (accessor ?? {}) as { min?: number[]; max?: number[] };
    const one = accessor?.normalized ? 2 ** (accessor.componentType < 5122 ? 8 : 16) : 1;
    return Math.max(most, ...max.map((high, axis) => (high - min[axis]) / one || 0));
  }, 0);
}

/** A texture that is tiled by a transform magnifies the error of its coordinates. */
function largestUvScale(value: object): number {
  return Object.entries(value).reduce((most, [key, child]: [string, unknown]) => {
    if (typeof child !== "object" || !child || key === "extras") return most;
    const { scale = [] } = key === "KHR_texture_transform" ? (child as { scale?: number[] }) : {};
    return Math.max(most, ...scale.map(Math.abs), largestUvScale(child));
  }, 1);
}
