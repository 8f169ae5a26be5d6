import type { Camera } from "@babylonjs/core/Cameras/camera.js";
import type { Matrix } from "@babylonjs/core/Maths/math.vector.js";
import type { Size } from "./levels.js";

/** What decides how large a camera draws things. */
export interface View {
  readonly position: readonly number[];
  /** The pixels that one unit covers: at a distance of 1, unless the view is orthographic. */
  readonly pixelsPerUnit: number;
  readonly isOrthographic: boolean;
  readonly near: number;
  /** Its pixels in all. */
  readonly area: number;
  /** The sines of the steepest angles, down and up, at which it sees anything as it turns round. */
  readonly steepest: readonly [number, number];
  /** Missing for a view in which the meshes that are measured have been drawn. */
  readonly layerMask?: number;
}

/** The most pixels that a unit covers. */
export interface Magnification {
  /** Wherever the camera turns at its present tilt. */
  atTilt: number;
  atAnyTilt: number;
}

/** A box along the axes. */
export interface Box {
  readonly min: number[];
  readonly max: number[];
}

/** A level that an image has is worth this much more than one it would get, so swaps do not repeat. */
export const HYSTERESIS = 1.5;
/** A wide lens enlarges what lies in its corners. Up to this much of that is not worth a level. */
const UNNOTICED_STRETCH = 1.25;
/** A camera can tilt by this many radians and still find things sharp. */
const TILT_MARGIN = 0.15;

/** `surface` is what the camera draws on, in pixels. */
export function cameraView(camera: Camera, surface: Size): View {
  const { viewport, layerMask } = camera;
  const size = { width: surface.width * viewport.width, height: surface.height * viewport.height };
  return { ...viewOf(camera.getViewMatrix(), camera.getProjectionMatrix(), size), layerMask };
}

export function viewOf(view: Matrix, projection: Matrix, { width, height }: Size): View {
  const { m } = projection;
  const isOrthographic = m[11] === 0;
  const stretch = isOrthographic ? 1 : Math.hypot(1, 1 / m[0], 1 / m[5]) / UNNOTICED_STRETCH;
  const pixels = Math.max(Math.abs(m[0]) * width, Math.abs(m[5]) * height) / 2;
  // A camera takes on the scale of its parent.
  const [x, y, z] = [0, 1, 2].map((at) => Math.hypot(view.m[at], view.m[4 + at], view.m[8 + at]));
  return {
    position: view.clone().invert().getTranslation().asArray(),
    pixelsPerUnit: (pixels * Math.max(1, stretch) * Math.max(x, y)) / (isOrthographic ? 1 : z),
    isOrthographic,
    near: Math.max(Math.abs(m[14]) / (Math.abs(m[10]) + 1), 1e-3),
    area: width * height,
    steepest: steepestOf(view.multiply(projection)),
  };
}

/** Straight down and up are at least as far from a frustum as from any plane that they lie outside. */
function steepestOf({ m }: Matrix): [number, number] {
  const rises = [0, 1].flatMap((axis) =>
    [1, -1].map((sign) => {
      const [x, y, z] = [0, 4, 8].map((at) => m[at + 3] + sign * m[at + axis]);
      return y / Math.hypot(x, y, z);
    }),
  );
  const sineBeside = (gap: number): number =>
    Math.cos(Math.max(0, Math.asin(gap) - TILT_MARGIN)) || 1;
  return [sineBeside(Math.max(...rises)), sineBeside(-Math.min(...rises))];
}

/** Raises `most` to what a box with the world matrix `m` has at its nearest point. */
export function magnify(
  most: Magnification,
  { min, max }: Box,
  m: ArrayLike<number>,
  view: View,
): void {
  let [gapSquared, slant] = [0, 0];
  for (let axis = 0; axis < 3; axis++) {
    let [low, high] = [m[12 + axis], m[12 + axis]];
    for (let from = 0; from < 3; from++) {
      const [a, b] = [m[4 * from + axis] * min[from], m[4 * from + axis] * max[from]];
      low += Math.min(a, b);
      high += Math.max(a, b);
    }
    const [above, below] = [low - view.position[axis], view.position[axis] - high];
    gapSquared += Math.max(0, above, below) ** 2;
    // The ground comes into view only some way ahead of the camera, and so does a ceiling.
    if (axis === 1) slant = Math.max(below / view.steepest[0], above / view.steepest[1]);
  }
  const pixels = scaleOf(m, 0) * view.pixelsPerUnit;
  const distance = view.isOrthographic ? 1 : Math.max(Math.sqrt(gapSquared), view.near);
  const seenFrom = view.isOrthographic ? 1 : Math.max(distance, slant);
  most.atTilt = Math.max(most.atTilt, pixels / seenFrom || 0);
  most.atAnyTilt = Math.max(most.atAnyTilt, pixels / distance || 0);
}

/** The most that the matrix at this offset stretches any axis. */
export function scaleOf(m: ArrayLike<number>, offset: number): number {
  let most = 0;
  for (let at = offset; at < offset + 12; at += 4) {
    most = Math.max(most, m[at] ** 2 + m[at + 1] ** 2 + m[at + 2] ** 2);
  }
  return Math.sqrt(most);
}

export function emptyBox(): Box {
  return { min: [Infinity, Infinity, Infinity], max: [-Infinity, -Infinity, -Infinity] };
}

/** Grows a box around a point that lies at this offset of a list. */
export function addPoint({ min, max }: Box, values: ArrayLike<number>, offset: number): void {
  for (let axis = 0; axis < 3; axis++) {
    min[axis] = Math.min(min[axis], values[offset + axis]);
    max[axis] = Math.max(max[axis], values[offset + axis]);
  }
}

/** Grows `into` around a box that is moved by the matrix at this offset. */
export function addMoved(into: Box, { min, max }: Box, m: ArrayLike<number>, offset: number): void {
  for (let axis = 0; axis < 3; axis++) {
    let [low, high] = [m[offset + 12 + axis], m[offset + 12 + axis]];
    for (let from = 0; from < 3; from++) {
      const factor = m[offset + 4 * from + axis];
      low += Math.min(factor * min[from], factor * max[from]);
      high += Math.max(factor * min[from], factor * max[from]);
    }
    into.min[axis] = Math.min(into.min[axis], low);
    into.max[axis] = Math.max(into.max[axis], high);
  }
}

export function diameterOf({ min, max }: Box): number {
  return Math.hypot(max[0] - min[0], max[1] - min[1], max[2] - min[2]);
}
