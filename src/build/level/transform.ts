import type { Node } from "./gltf.js";

export type Vector = readonly number[];
/** An affine transform as four columns of three: the images of x, y and z, and the translation. */
export type Matrix = readonly Vector[];

export interface Transform {
  readonly translation: Vector;
  readonly rotation: Vector;
  readonly scale: Vector;
}

export const IDENTITY: Transform = {
  translation: [0, 0, 0],
  rotation: [0, 0, 0, 1],
  scale: [1, 1, 1],
};
const AXES: Matrix = matrixOf(IDENTITY).slice(0, 3);
/** The cosine below which two axes count as square to each other. Float32 leaves about 1e-7. */
const SQUARE = 1e-5;

/** A node's transform as Babylon reads it, which drops the rotation of a flat `matrix`. */
export function transformOf({ matrix, translation, rotation, scale }: Node): Transform {
  if (!matrix) {
    return {
      translation: translation ?? IDENTITY.translation,
      rotation: rotation ?? IDENTITY.rotation,
      scale: scale ?? IDENTITY.scale,
    };
  }
  const columns = [0, 4, 8, 12].map((start) => matrix.slice(start, start + 3));
  const lengths = columns.slice(0, 3).map(lengthOf);
  if (dot(cross(columns[0], columns[1]), columns[2]) < 0) lengths[1] *= -1;
  const axes = lengths.map((length, axis) => times(columns[axis], 1 / length));
  const turn = lengths.includes(0) ? IDENTITY.rotation : quaternionOf(axes);
  return { translation: columns[3], rotation: turn, scale: lengths };
}

export function matrixOf({ translation, rotation: [x, y, z, w], scale }: Transform): Matrix {
  return [
    times([1 - 2 * (y * y + z * z), 2 * (x * y + z * w), 2 * (x * z - y * w)], scale[0]),
    times([2 * (x * y - z * w), 1 - 2 * (x * x + z * z), 2 * (y * z + x * w)], scale[1]),
    times([2 * (x * z + y * w), 2 * (y * z - x * w), 1 - 2 * (x * x + y * y)], scale[2]),
    translation,
  ];
}

export function multiply(outer: Matrix, inner: Matrix): Matrix {
  return [...inner.slice(0, 3).map((axis) => turned(outer, axis)), apply(outer, inner[3])];
}

export function apply(matrix: Matrix, point: Vector): Vector {
  return plus(turned(matrix, point), matrix[3]);
}

/**
 * A chain of transforms, outermost first, as one. A placement cannot shear, but every shear is a
 * rotation, a scale and another rotation: `inner` is then the rotation that comes first.
 */
export function flatten(chain: readonly Transform[]): { whole: Transform; inner?: Vector } {
  const moved = chain.filter((transform) => !isSame(transform, IDENTITY));
  const [only = IDENTITY] = moved;
  if (moved.length <= 1 && Math.abs(lengthOf(only.rotation) - 1) < SQUARE) return { whole: only };

  // One-sided Jacobi: turn pairs of columns until all are square to each other.
  const matrix = moved.map(matrixOf).reduce(multiply);
  const [columns, turn] = [matrix.slice(0, 3), [...AXES]];
  let isSheared = false;
  for (let step = 0; step < 30; step++) {
    const [i, j] = [step % 3, (step + 1) % 3];
    const [a, b] = [lengthOf(columns[i]), lengthOf(columns[j])];
    const overlap = dot(columns[i], columns[j]);
    if (Math.abs(overlap) <= (isSheared ? 1e-14 : SQUARE) * a * b) continue;
    const angle = Math.atan((2 * overlap) / (a * a - b * b)) / 2;
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    for (const pair of [columns, turn]) {
      [pair[i], pair[j]] = [
        plus(times(pair[i], cos), times(pair[j], sin)),
        plus(times(pair[j], cos), times(pair[i], -sin)),
      ];
    }
    isSheared = true;
  }
  const axes = rightHandedAxes(columns);
  const scale = columns.map((column, axis) => dot(column, axes[axis]));
  const whole = { translation: matrix[3], rotation: quaternionOf(axes), scale };
  const [x, y, z, w] = quaternionOf(turn);
  return isSheared ? { whole, inner: [-x, -y, -z, w] } : { whole };
}

export function isSame(a: Transform, b: Transform): boolean {
  const parts = ["translation", "rotation", "scale"] as const;
  return parts.every((part) => a[part].every((value, at) => value === b[part][at]));
}

/** Nine digits hold all of a float32. */
export function rounded(value: number): number {
  return Math.abs(value) < 1e-12 ? 0 : Number(value.toPrecision(9));
}

/** As Babylon decides whether a mesh's normals need correcting. */
export function isUneven(scale: Vector): boolean {
  return scale.some((factor) => Math.abs(Math.abs(factor) - Math.abs(scale[0])) > 1e-6);
}

/** Unit axes along columns that are square to each other, any of which may have no length. */
function rightHandedAxes(columns: Matrix): Matrix {
  const lengths = columns.map(lengthOf);
  const [first, second] = [0, 1, 2].sort((a, b) => lengths[b] - lengths[a]);
  const axes = [...AXES];
  if (lengths[first] === 0) return axes;
  const unit = (vector: Vector): Vector => times(vector, 1 / lengthOf(vector));
  const along = (axes[first] = unit(columns[first]));
  const isFlat = lengths[second] <= 1e-12 * lengths[first];
  axes[second] = unit(
    isFlat ? cross(along, AXES[Math.abs(along[0]) < 0.5 ? 0 : 1]) : columns[second],
  );
  const last = 3 - first - second;
  axes[last] = cross(axes[(last + 1) % 3], axes[(last + 2) % 3]);
  return axes;
}

function quaternionOf([[xx, xy, xz], [yx, yy, yz], [zx, zy, zz]]: Matrix): Vector {
  const candidates = [
    [1 + xx - yy - zz, xy + yx, xz + zx, yz - zy],
    [xy + yx, 1 - xx + yy - zz, yz + zy, zx - xz],
    [xz + zx, yz + zy, 1 - xx - yy + zz, xy - yx],
    [yz - zy, zx - xz, xy - yx, 1 + xx + yy + zz],
  ];
  // Each is the same quaternion at another length. This is the one that Babylon picks.
  const best = xx + yy + zz > 0 ? 3 : xx > yy && xx > zz ? 0 : yy > zz ? 1 : 2;
  return times(candidates[best], 0.5 / Math.sqrt(candidates[best][best]));
}

function turned([x, y, z]: Matrix, vector: Vector): Vector {
  return [0, 1, 2].map((row) => x[row] * vector[0] + y[row] * vector[1] + z[row] * vector[2]);
}

function plus(a: Vector, b: Vector): Vector {
  return a.map((value, at) => value + b[at]);
}

function times(vector: Vector, factor: number): number[] {
  return vector.map((value) => value * factor);
}

function dot(a: Vector, b: Vector): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

function cross([ax, ay, az]: Vector, [bx, by, bz]: Vector): Vector {
  return [ay * bz - az * by, az * bx - ax * bz, ax * by - ay * bx];
}

function lengthOf(vector: Vector): number {
  return Math.hypot(...vector);
}
