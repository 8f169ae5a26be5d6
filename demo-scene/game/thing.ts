import { bearing, gap, type Spot } from "./spot.js";

export type Role = "scenery" | "landmark" | "person" | "creature" | "pickup" | "player" | "hero";
export type Clip = "idle" | "walk" | "attack" | "ride";

/** One model standing in the world. It is requested as it comes into view. */
export interface Thing extends Spot {
  readonly role: Role;
  readonly model: string;
  /** The id by which quests name it. */
  readonly target?: string;
  readonly name?: string;
  readonly scale: number;
  /** Gear and mounts move with their owner. */
  readonly owner?: Thing;
  /** How high it sits: on a saddle, or on the ground. */
  y: number;
  heading: number;
  clip: Clip;
  /** False for a beaten creature, a collected pickup or a player who has left. */
  present: boolean;
  /** The share of its health that a creature has left. */
  vigour: number;
}

const SADDLE_HEIGHT = 1.05;

export function createThing(
  role: Role,
  model: string,
  { x, z }: Spot,
  rest: Partial<Thing> = {},
): Thing {
  const defaults = { y: 0, heading: Math.PI, scale: 1, present: true, vigour: 1 };
  return { role, model, x, z, clip: "idle", ...defaults, ...rest };
}

export function isScenery({ role }: Thing): boolean {
  return role === "scenery" || role === "landmark";
}

/** Moves at most `metres` towards the goal. True once it is there. */
export function stride(thing: Thing, goal: Spot, metres: number): boolean {
  const left = gap(thing, goal);
  if (left < 0.01) return true;
  const share = Math.min(1, metres / left);
  thing.heading = bearing(thing, goal);
  thing.x += (goal.x - thing.x) * share;
  thing.z += (goal.z - thing.z) * share;
  thing.clip = "walk";
  return share === 1;
}

/** A body, and whatever it rides and wears. */
export class Figure {
  readonly body: Thing;
  mount: Thing | undefined;
  gear: Thing | undefined;

  constructor(body: Thing) {
    this.body = body;
  }

  get things(): Thing[] {
    return [this.body, this.mount, this.gear].filter((thing) => thing !== undefined);
  }

  equip(slot: "mount" | "gear", model: string): void {
    const { body } = this;
    if (this[slot]) this[slot].present = false;
    this[slot] = createThing(body.role, model, body, { owner: body });
  }

  /** Brings mount and gear to where the body has moved. */
  gather(): void {
    const { body, mount, gear } = this;
    const { x, z, heading, present, clip } = body;
    if (mount) {
      Object.assign(mount, { x, z, heading, present, clip });
      Object.assign(body, { y: SADDLE_HEIGHT, clip: clip === "attack" ? clip : "ride" });
    }
    if (gear) Object.assign(gear, { x, y: body.y, z, heading, present });
  }
}
