import type { Point } from "../index.js";
import { pointOf, type Bounds, type Placement } from "./placements.js";
import type { SplitPlacement } from "./split-fields.js";

export interface Pose {
  readonly position: Point;
  readonly rotation: readonly number[];
  readonly scale: Point;
}

/** A model that reaches no further than this share of the view distance counts as a point. */
export const SMALL_MODEL = 0.1;

const NO_TURN = [0, 0, 0, 1];
const NO_SCALE: Point = [1, 1, 1];

/** A placement, with where it is in this scene. */
export class Entry {
  readonly placement: SplitPlacement;
  readonly url: string;
  /** Whether it was a node of a level that has been split, whose name and extras it carries. */
  readonly isNode: boolean;
  /** Whether its file is left-handed and the scene is not. */
  readonly #mirrored: boolean;
  zone: string | undefined;
  pose!: Pose;
  /** Its box in the world, as the least x, y and z and then the greatest. */
  box!: number[];

  constructor(placement: Placement, url: string, { mirrored = false, isNode = false } = {}) {
    this.placement = placement;
    this.url = url;
    this.isNode = isNode;
    this.#mirrored = mirrored;
    this.moveTo({ ...placement, ...(mirrored && mirror(placement)) }, undefined);
  }

  moveTo(to: Omit<Placement, "model">, measured: Bounds | undefined): void {
    const { position, rotation, scale, zone } = to;
    this.zone = zone === "" ? undefined : zone?.toString();
    this.pose = {
      position: pointOf(position),
      rotation: rotation?.slice() ?? NO_TURN,
      scale: scale ? pointOf(scale) : NO_SCALE,
    };
    this.fit(measured);
  }

  /** Its own bounds go before those that were measured on its model. */
  fit(measured: Bounds | undefined): void {
    const { bounds } = this.placement;
    const { position } = this.pose;
    const own = bounds ?? measured;
    if (own) this.box = worldBox(own, this.pose, !!bounds && this.#mirrored);
    else this.box = [...position, ...position];
  }

  distanceFrom([x, y, z]: Point): number {
    const { box } = this;
    const dx = Math.max(box[0] - x, 0, x - box[3]);
    const dy = Math.max(box[1] - y, 0, y - box[4]);
    const dz = Math.max(box[2] - z, 0, z - box[5]);
    return Math.sqrt(dx * dx + dy * dy + dz * dz);
  }
}

/** Babylon turns a glTF left-handed by negating x. */
function mirror({ position: [x, y, z], rotation }: Placement): Partial<Placement> {
  const [qx, qy, qz, qw] = rotation ?? NO_TURN;
  return { position: [-x, y, z], rotation: [qx, -qy, -qz, qw] };
}

function worldBox({ min, max }: Bounds, pose: Pose, mirrored: boolean): number[] {
  const [x, y, z, w] = pose.rotation;
  const turn = [
    [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
    [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
    [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
  ];
  const box = [...pose.position, ...pose.position];
  for (let row = 0; row < 3; row++) {
    for (let axis = 0; axis < 3; axis++) {
      const factor = turn[row][axis] * pose.scale[axis] * (mirrored && axis === 0 ? -1 : 1);
      box[row] += Math.min(factor * min[axis], factor * max[axis]);
      box[row + 3] += Math.max(factor * min[axis], factor * max[axis]);
    }
  }
  return box;
}
