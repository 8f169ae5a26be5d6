import { Matrix, Quaternion, Vector3 } from "@babylonjs/core/Maths/math.vector.js";
import type { Dice } from "../game/dice.js";
import type { Clip } from "../game/thing.js";
import type { Paint } from "./paint.js";

export type Triple = readonly [x: number, y: number, z: number];
export type Profile = readonly (readonly [radius: number, y: number])[];

/** A bone's turn about one axis over a clip: `rest + swing × sin(2π × (time + phase))`. */
export interface Swing {
  readonly axis?: "x" | "y" | "z";
  readonly rest?: number;
  readonly swing?: number;
  readonly phase?: number;
  /** Turns full circle instead, as a windmill does. */
  readonly spin?: boolean;
}

export interface Bone {
  readonly name: string;
  readonly parent: number | undefined;
  readonly pivot: Vector3;
  readonly motion: Partial<Record<Clip, Swing>>;
}

export interface Corner {
  readonly at: Vector3;
  /** Within the paint's tile, from 0 to 1. */
  readonly uv: readonly [number, number];
}

export interface Face {
  readonly corners: readonly Corner[];
  readonly paint: Paint;
  readonly bone: number;
  readonly shade: number;
}

export interface Pose {
  readonly turn?: Triple;
  readonly scale?: Triple | number;
}

export interface Shape extends Pose {
  readonly sides?: number;
  /** How far each point strays, in metres. */
  readonly rough?: number;
}

const ORIGIN: Triple = [0, 0, 0];
const SQUARE = [
  [1, 1],
  [1, -1],
  [-1, -1],
  [-1, 1],
] as const;

/** A low-poly model in the making. Y is up, the front is +Z, and units are metres. */
export class Sculpture {
  readonly faces: Face[] = [];
  readonly bones: Bone[] = [];
  readonly dice: Dice;
  #frame = Matrix.Identity();
  #bone: number | undefined;

  constructor(dice: Dice) {
    this.dice = dice;
  }

  /** Whatever `build` adds is moved, turned and scaled as one. */
  group(at: Triple, { turn = ORIGIN, scale = 1 }: Pose, build: () => void): void {
    const outer = this.#frame;
    this.#frame = Matrix.Compose(
      typeof scale === "number" ? new Vector3(scale, scale, scale) : new Vector3(...scale),
      Quaternion.FromEulerAngles(...turn),
      new Vector3(...at),
    ).multiply(outer);
    build();
    this.#frame = outer;
  }

  /** Whatever `build` adds is placed relative to `pivot` and follows the bone. */
  bone(name: string, pivot: Triple, motion: Bone["motion"], build: () => void): void {
    const parent = this.#bone;
    this.#bone = this.bones.length;
    this.bones.push({ name, parent, motion, pivot: this.#place(pivot) });
    this.group(pivot, {}, build);
    this.#bone = parent;
  }

  /** Builds `count` things in a circle, each facing outwards. */
  ring(count: number, radius: number, build: (index: number) => void): void {
    for (let index = 0; index < count; index++) {
      const angle = (2 * Math.PI * index) / count;
      const at: Triple = [radius * Math.sin(angle), 0, radius * Math.cos(angle)];
      this.group(at, { turn: [0, angle, 0] }, () => build(index));
    }
  }

  /** Builds `count` things spread evenly over a disc, the largest in the middle. */
  clump(count: number, radius: number, build: (index: number) => void): void {
    for (let index = 0; index < count; index++) {
      const reach = radius * Math.sqrt(index / Math.max(1, count - 1));
      const at: Triple = [reach * Math.sin(index * 2.4), 0, reach * Math.cos(index * 2.4)];
      const scale = index === 0 ? 1 : this.dice.roll(0.6, 0.9);
      this.group(at, { turn: [0, this.dice.angle(), 0], scale }, () => build(index));
    }
  }

  /** Centred on `at`. `top` narrows the upper face along x and z, so `[1, 0]` makes a ridge. */
  box(
    paint: Paint,
    [width, height, depth]: Triple,
    at: Triple,
    { top = [1, 1], ...pose }: Pose & { top?: readonly [number, number] } = {},
  ): void {
    const level = (y: number, [x, z]: readonly [number, number]): Triple[] =>
      SQUARE.map(([east, north]) => [(east * width * x) / 2, y, (north * depth * z) / 2]);
    const rings = [level(-height / 2, [1, 1]), level(height / 2, top)];
    this.group(at, pose, () => this.#loft(paint, rings, 4));
  }

  /** Turns a profile, listed from the bottom up, about the Y axis. */
  lathe(paint: Paint, profile: Profile, at: Triple, shape: Shape = {}): void {
    const { sides = 6, rough = 0 } = shape;
    const rings = profile.map(([radius, y]) =>
      Array.from({ length: sides }, (_, side): Triple => {
        const angle = (2 * Math.PI * (side + 0.5)) / sides;
        const stray = (): number => (radius > 0 ? this.dice.spread(rough) : 0);
        return [
          radius * Math.sin(angle) + stray(),
          y + stray(),
          radius * Math.cos(angle) + stray(),
        ];
      }),
    );
    this.group(at, shape, () => this.#loft(paint, rings, sides >= 8 ? 2 : 1));
  }

  /** Stands on `at`. The top radius is 0 for a cone. */
  tube(paint: Paint, [bottom, top, height]: Triple, at: Triple, shape?: Shape): void {
    // prettier-ignore
    this.lathe(paint, [[bottom, 0], [top, height]], at, shape);
  }

  ball(paint: Paint, radius: number, at: Triple, shape: Shape = {}): void {
    const bands = Math.max(2, Math.round((shape.sides ?? 6) * 0.6));
    const profile = Array.from({ length: bands + 1 }, (_, band) => {
      const angle = (Math.PI * band) / bands;
      return [
        band % bands === 0 ? 0 : radius * Math.sin(angle),
        -radius * Math.cos(angle),
      ] as const;
    });
    this.lathe(paint, profile, at, shape);
  }

  /** A tapering limb through `points`. */
  limb(paint: Paint, points: readonly Triple[], thick: number, thin: number, sides = 4): void {
    const radiusAt = (index: number): number =>
      thick + ((thin - thick) * index) / (points.length - 1);
    for (let index = 1; index < points.length; index++) {
      const along = new Vector3(...points[index]).subtractFromFloats(...points[index - 1]);
      const length = along.length();
      const turn: Triple = [Math.acos(along.y / length), Math.atan2(along.x, along.z), 0];
      const size: Triple = [radiusAt(index - 1), radiusAt(index), length * 1.04];
      this.tube(paint, size, points[index - 1], { turn, sides });
    }
  }

  /** A flat convex shape, seen from both sides. */
  sheet(paint: Paint, points: readonly Triple[]): void {
    this.#cap(paint, points);
    this.#cap(paint, points.toReversed());
  }

  /** Joins rings of points into a closed solid. The paint's tile goes round it `repeats` times. */
  #loft(paint: Paint, rings: readonly (readonly Triple[])[], repeats: number): void {
    const sides = rings[0].length;
    const span = Math.ceil(sides / repeats);
    const bands = rings.length - 1;
    for (let band = 0; band < bands; band++) {
      for (let side = 0; side < sides; side++) {
        const corner = (up: number, along: number): Corner => ({
          at: this.#place(rings[band + up][(side + along) % sides]),
          uv: [((side % span) + along) / span, 1 - (band + up) / bands],
        });
        this.#face(paint, [corner(0, 0), corner(0, 1), corner(1, 1), corner(1, 0)]);
      }
    }
    this.#cap(paint, rings[0].toReversed());
    this.#cap(paint, rings[bands]);
  }

  #cap(paint: Paint, points: readonly Triple[]): void {
    const reach = points.length === 4 ? Math.SQRT1_2 : 0.5;
    const corners = points.map((point, index): Corner => {
      const angle = (2 * Math.PI * (index + 0.5)) / points.length;
      const uv = [0.5 + reach * Math.sin(angle), 0.5 + reach * Math.cos(angle)] as const;
      return { at: this.#place(point), uv };
    });
    this.#face(paint, corners);
  }

  /** Drops corners that coincide, and faces left with no area. */
  #face(paint: Paint, all: readonly Corner[]): void {
    const corners = all.filter(
      ({ at }, index) => !at.equalsWithEpsilon(all[(index + 1) % all.length].at, 1e-5),
    );
    if (corners.length < 3) return;
    this.faces.push({ corners, paint, bone: this.#bone ?? 0, shade: this.dice.roll(0.88, 1) });
  }

  #place(point: Triple): Vector3 {
    return Vector3.TransformCoordinates(new Vector3(...point), this.#frame);
  }
}

export type Build = (model: Sculpture) => void;

export const SIDES = [-1, 1] as const;
export const QUARTER = Math.PI / 2;

export function times(count: number, build: (index: number) => void): void {
  for (let index = 0; index < count; index++) build(index);
}
