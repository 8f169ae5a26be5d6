// A palette of swatches or gradients is stretched far over its meshes, yet has no detail to lose there.
import type { VertexBuffer } from "@babylonjs/core/Buffers/buffer.js";
import type { Texture } from "@babylonjs/core/Materials/Textures/texture.js";
import type { Material } from "@babylonjs/core/Materials/material.js";
import type { Geometry } from "@babylonjs/core/Meshes/geometry.js";
import type { Mesh } from "@babylonjs/core/Meshes/mesh.js";
import type { SmoothAreas } from "../../blocks/smooth-areas.js";
import type { GpuImage } from "../images/gpu-image.js";
import { fieldsOf } from "../internals/members.js";
import { isMoved } from "./draw-log.js";
import { geometryKey } from "./geometry-key.js";
import { readerOf, uvsOf } from "./uv-density.js";

/** What the worker has found. It is undefined for an image that it could not read. */
export const smoothAreasOf = new WeakMap<GpuImage, SmoothAreas | undefined>();

/** In any other slot, such as that of normals, a small error can grow on its way to the screen. */
const COLOUR_SLOTS = ["albedoTexture", "baseTexture", "diffuseTexture"];
const TRIANGLES_PER_STEP = 4;

const known = new WeakMap<SmoothAreas, WeakMap<object, number>>();

/** A side beyond which the image adds nothing to this mesh. It can be paused wherever it yields. */
export function* sufficientSide(
  { geometry, morphTargetManager }: Mesh,
  material: Material,
  texture: Texture,
  image: GpuImage,
): Generator<void, number> {
  const areas = smoothAreasOf.get(image);
  const uvs = areas && geometry && uvsOf(geometry, texture.coordinatesIndex);
  if (!uvs || uvs.isUpdatable() || morphTargetManager || !isColourAsIs(texture, material))
    return Infinity;
  const key = geometryKey(geometry, [uvs]);
  const byGeometry = known.get(areas) ?? new WeakMap<object, number>();
  const halvings = byGeometry.get(key) ?? (yield* leastHalvings(geometry, uvs, areas));
  known.set(areas, byGeometry.set(key, halvings));
  return (2 * Math.max(areas.columns, areas.rows)) >> halvings;
}

/** Whether the material only takes its colour from the texture, and right at the mesh's UVs. */
function isColourAsIs(texture: Texture, material: Material): boolean {
  const fields = fieldsOf(material);
  const uses = material.getActiveTextures().filter((one) => one === texture);
  const isColour = uses.length === 1 && COLOUR_SLOTS.some((slot) => fields[slot] === texture);
  return isColour && texture.level <= 1 && !isMoved(texture) && !fields.useParallax;
}

/** The fewest halvings of any cell in the box around a triangle's UVs. */
function* leastHalvings(
  geometry: Geometry,
  uvs: VertexBuffer,
  { halvings, columns, rows }: SmoothAreas,
): Generator<void, number> {
  const read = readerOf(uvs, 2);
  const indices = geometry.getIndices();
  const count = indices?.length || geometry.getTotalVertices();
  if (!read || count < 3) return 0;
  const uv = new Float64Array(6);
  let least = Infinity;
  for (let first = 0; first + 2 < count && least > 0; first += 3) {
    if (first % (3 * TRIANGLES_PER_STEP) === 0) yield;
    for (let at = 0; at < 3; at++) read(indices?.[first + at] ?? first + at, uv, 2 * at);
    if (!uv.every((value) => value >= 0 && value <= 1)) return 0;
    const [left, right] = cellsOf(uv[0], uv[2], uv[4], columns);
    const [top, bottom] = cellsOf(uv[1], uv[3], uv[5], rows);
    for (let row = top; row <= bottom; row++) {
      for (let at = row * columns + left; at <= row * columns + right; at++) {
        if (halvings[at] < least) least = halvings[at];
      }
    }
  }
  return least;
}

/** The first and the last of `count` cells that these coordinates span. */
function cellsOf(a: number, b: number, c: number, count: number): number[] {
  const ends = [Math.min(a, b, c), Math.max(a, b, c)];
  return ends.map((end) => Math.min(Math.floor(end * count), count - 1));
}
