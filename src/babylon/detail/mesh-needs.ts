import type { BaseTexture } from "@babylonjs/core/Materials/Textures/baseTexture.js";
import type { Texture } from "@babylonjs/core/Materials/Textures/texture.js";
import type { Material } from "@babylonjs/core/Materials/material.js";
import type { MultiMaterial } from "@babylonjs/core/Materials/multiMaterial.js";
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { Mesh } from "@babylonjs/core/Meshes/mesh.js";
import type { GpuImage } from "../images/gpu-image.js";
import { ImageLink } from "../images/image-link.js";
import { hasPluginCode, thinInstanceMatricesOf } from "../internals/draw-facts.js";
import { fieldsOf } from "../internals/members.js";
import { PLAIN_MATERIAL, type Pass, type UvTransform } from "./draw-log.js";
import { poseOf } from "./pose.js";
import {
  diameterOf,
  HYSTERESIS,
  magnify,
  type Box,
  type Magnification,
  type View,
} from "./screen-size.js";
import { sufficientSide } from "./smooth-images.js";
import { mappingOf, repeatLength } from "./uv-density.js";

/** What the uses of an image ask of it. */
export interface Need {
  /** The longest side that gives a texel for each pixel. It is infinite for a use that is not measured. */
  readonly pixels: number;
  /** The side that it keeps once it has needed it, so that a camera that wavers or tilts swaps nothing. */
  readonly keptPixels: number;
  /** How much of the screen depends on it, in pixels across. */
  readonly rank: number;
  readonly isInView: boolean;
}

export type Needs = Map<GpuImage, Need>;

/** The full size, though nothing on screen depends on it. */
export const WHOLE: Need = { pixels: Infinity, keptPixels: Infinity, rank: 0, isInView: false };

/** One geometry with one material, and the mesh or the instances that place it. */
export interface Drawing {
  readonly mesh: Mesh;
  readonly material: Material | null;
  readonly places: readonly AbstractMesh[];
  /** The mesh's world matrix as it was drawn, in case the game has moved it there for that draw. */
  readonly matrix?: readonly number[] | undefined;
}

/** A speck that shows a sliver of an atlas needs many texels, but must not outrank what is near. */
const MAX_RANKED_REPEAT = 4;
/** Nor must the ground under the camera outrank all else. Ranks level off at this many screens. */
const MAX_RANKED_SCREENS = 16;
/** A palette is the last to be lowered. */
const PALETTE_RANK = 1e9;
const INSTANCES_PER_STEP = 8;
/** Where plain materials take a texture that is not laid on by UVs. */
const PROJECTED = [
  "reflectionTexture",
  "refractionTexture",
  "environmentTexture",
  "environmentBRDFTexture",
];
/** The sampling modes that blend texels and use mipmaps. Any other shows single texels from afar. */
const SMOOTH_MODES = [3, 9, 10, 11];

/** The transforms that textures had in the pass that last drew each mesh. */
export const lastTransforms = new WeakMap<Mesh, Pass["transforms"]>();

export function addNeed(needs: Needs, image: GpuImage, need: Need): void {
  const { pixels, keptPixels, rank, isInView } = needs.get(image) ?? need;
  needs.set(image, {
    pixels: Math.max(pixels, need.pixels),
    keptPixels: Math.max(keptPixels, need.keptPixels),
    rank: Math.max(rank, need.rank),
    isInView: isInView || need.isInView,
  });
}

/** Adds what a drawing needs in these views. It can be paused wherever it yields. */
export function* measureDrawing(
  drawing: Drawing,
  views: readonly View[],
  needs: Needs,
): Generator<void> {
  const { mesh, material } = drawing;
  const parts = (material as MultiMaterial | null)?.subMaterials;
  for (const part of parts ?? [])
    yield* measureDrawing({ ...drawing, material: part }, views, needs);
  const textures = parts || !material ? [] : material.getActiveTextures().filter(isScalable);
  if (!material || textures.length === 0) return;
  const isPlain = isPlainMaterial(material);
  const seen = new Map<Box, Sight[]>();
  for (const texture of textures as Texture[]) {
    const image = ImageLink.of(texture)?.image;
    if (!image) continue;
    const drawn = lastTransforms.get(mesh)?.get(texture.uniqueId);
    const [across, down] = texelsPerUv(texture, image, drawn);
    const mapping = yield* mappingOf(mesh.geometry, texture.coordinatesIndex, across / down || 1);
    const rest = mapping?.box ?? boundsOf(mesh);
    const sights = seen.get(rest) ?? (yield* sightsOf(drawing, rest, views));
    seen.set(rest, sights);
    const isMeasured =
      mapping && isPlain && isLaidOn(texture, material) && isSmooth(texture, image);
    const enough =
      isMeasured && !drawn?.isMoved
        ? yield* sufficientSide(mesh, material, texture, image)
        : Infinity;
    const diameter = diameterOf(rest);
    for (const { view, atTilt, atAnyTilt, isInView, isPosed } of sights) {
      const lengthAt = (pixelsPerUnit: number): number =>
        (mapping ? repeatLength(mapping, view.area / pixelsPerUnit ** 2) : 0) /
        Math.sqrt(across * down);
      const sideAt = (pixelsPerUnit: number): number =>
        (isMeasured && isPosed && pixelsPerUnit * lengthAt(pixelsPerUnit)) || Infinity;
      const length = lengthAt(0);
      const shown = atAnyTilt * Math.min(length || diameter, MAX_RANKED_REPEAT * diameter);
      const limit = view.isOrthographic ? Infinity : MAX_RANKED_SCREENS * view.pixelsPerUnit;
      const rank = length === Infinity ? PALETTE_RANK : 1 / (1 / shown + 1 / limit) || 0;
      const pixels = Math.min(sideAt(atTilt), enough);
      const keptPixels = Math.min(HYSTERESIS * sideAt(atAnyTilt), enough);
      addNeed(needs, image, { pixels, keptPixels, rank, isInView });
    }
  }
}

/** How large the largest place of a mesh is in one view, for a unit of the stored vertices. */
interface Sight extends Readonly<Magnification> {
  readonly view: View;
  readonly isInView: boolean;
  /** Whether it is known where the vertices are. */
  readonly isPosed: boolean;
}

function* sightsOf(
  { mesh, places, matrix }: Drawing,
  rest: Box,
  views: readonly View[],
): Generator<void, Sight[]> {
  const pose = yield* poseOf(mesh, rest);
  const { box, scale } = pose ?? { box: rest, scale: 1 };
  const sights: Sight[] = [];
  for (const view of views) {
    const most = { atTilt: 0, atAnyTilt: 0 };
    let nearest: AbstractMesh | undefined;
    for (const place of places) {
      yield;
      if (((view.layerMask ?? -1) & place.layerMask) === 0) continue;
      const before = most.atAnyTilt;
      if (place.hasThinInstances) yield* magnifyInstances(most, place as Mesh, box, view);
      else {
        magnify(most, box, place.worldMatrixFromCache.m, view);
        if (matrix && place === mesh) magnify(most, box, matrix, view);
      }
      if (most.atAnyTilt > before) nearest = place;
    }
    if (!nearest) continue;
    const planes = view.layerMask === undefined ? undefined : nearest.getScene().frustumPlanes;
    const isInView = !planes || nearest.getBoundingInfo().isInFrustum(planes);
    const [atTilt, atAnyTilt] = [most.atTilt * scale, most.atAnyTilt * scale];
    sights.push({ view, atTilt, atAnyTilt, isInView, isPosed: !!pose });
  }
  return sights;
}

function* magnifyInstances(most: Magnification, mesh: Mesh, box: Box, view: View): Generator<void> {
  const matrices = thinInstanceMatricesOf(mesh);
  const world = mesh.worldMatrixFromCache;
  // Instances that come from the GPU's own buffers may be anywhere.
  if (!matrices) return void (most.atTilt = most.atAnyTilt = Infinity);
  const placed = world.clone();
  for (let index = 0; index < mesh.thinInstanceCount; index++) {
    if (index % INSTANCES_PER_STEP === 0) yield;
    placed.fromArray(matrices, 16 * index).multiplyToRef(world, placed);
    magnify(most, box, placed.m, view);
  }
}

/** The shares of the image's longest side that a unit of U and one of V cross. */
function texelsPerUv(texture: Texture, image: GpuImage, drawn?: UvTransform): [number, number] {
  const { width, height } = image.fullSize ?? { width: 1, height: 1 };
  const side = Math.max(width, height);
  const uScale = Math.min(Math.abs(texture.uScale), drawn?.uScale ?? Infinity);
  const vScale = Math.min(Math.abs(texture.vScale), drawn?.vScale ?? Infinity);
  const shares = [(uScale * width) / side, (vScale * height) / side];
  const least = Math.min(...shares) * Math.abs(Math.cos(texture.uAng) * Math.cos(texture.vAng));
  const isTurned = texture.uAng || texture.vAng || texture.wAng;
  return isTurned || least === 0 ? [least, least] : [shares[0], shares[1]];
}

function isPlainMaterial(material: Material): boolean {
  const isTriangles = material.fillMode === 0;
  const hasOwnCode = !!material.customShaderNameResolve || hasPluginCode(material);
  return PLAIN_MATERIAL.test(material.getClassName()) && isTriangles && !hasOwnCode;
}

function isLaidOn(texture: Texture, material: Material): boolean {
  const fields = fieldsOf(material);
  const hasOwnMatrix = Object.hasOwn(texture, "getTextureMatrix");
  return !hasOwnMatrix && PROJECTED.every((slot) => fields[slot] !== texture);
}

/** Whether a smaller level is what the GPU would show of the full image from afar. */
function isSmooth(texture: Texture, { source }: GpuImage): boolean {
  // A loose image's levels were averaged as numbers, and an sRGB texture's mipmaps are as light.
  const hasOtherColours = source.detail?.isLoose && source.srgb && source.supportsSrgb;
  const modes = [texture.samplingMode, source.samplingMode];
  return !source.noMipmap && modes.every((mode) => SMOOTH_MODES.includes(mode)) && !hasOtherColours;
}

function isScalable(texture: BaseTexture | null): boolean {
  return !!texture && !!ImageLink.of(texture)?.source.detail;
}

function boundsOf(mesh: Mesh): Box {
  const { minimum, maximum } = mesh.getRawBoundingInfo();
  return { min: minimum.asArray(), max: maximum.asArray() };
}
