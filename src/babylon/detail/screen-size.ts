import type { Camera } from "@babylonjs/core/Cameras/camera.js";
import type { BoundingBox } from "@babylonjs/core/Culling/boundingBox.js";

/** What decides how large a camera draws things. */
export interface View {
  readonly position: readonly number[];
  /** The pixels that one unit covers: at a distance of 1, unless the view is orthographic. */
  readonly pixelsPerUnit: number;
  readonly isOrthographic: boolean;
  readonly near: number;
  readonly layerMask: number;
}

/** `height` is that of the surface which the camera draws on, in pixels. */
export function viewOf(camera: Camera, height: number): View {
  const { m } = camera.getProjectionMatrix();
  return {
    position: camera.globalPosition.asArray(),
    pixelsPerUnit: (Math.abs(m[5]) * height * camera.viewport.height) / 2,
    isOrthographic: m[11] === 0,
    near: Math.max(camera.minZ, 1e-3),
    layerMask: camera.layerMask,
  };
}

/** The pixels across a box with the world matrix `m`, if all of it were as close as its nearest point. */
export function pixelsAcross(box: BoundingBox, m: ArrayLike<number>, view: View): number {
  const { center, extendSize } = box;
  let gapSquared = 0;
  let radiusSquared = 0;
  for (let axis = 0; axis < 3; axis++) {
    const x = m[axis] * extendSize.x;
    const y = m[4 + axis] * extendSize.y;
    const z = m[8 + axis] * extendSize.z;
    const middle = m[axis] * center.x + m[4 + axis] * center.y + m[8 + axis] * center.z;
    const offset = Math.abs(middle + m[12 + axis] - view.position[axis]);
    gapSquared += Math.max(0, offset - Math.abs(x) - Math.abs(y) - Math.abs(z)) ** 2;
    radiusSquared += x * x + y * y + z * z;
  }
  const distance = view.isOrthographic ? 1 : Math.max(Math.sqrt(gapSquared), view.near);
  return (2 * Math.sqrt(radiusSquared) * view.pixelsPerUnit) / distance || 0;
}
