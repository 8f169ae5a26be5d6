import type { Site } from "../../core/asset.js";
import { distance, type Context, type Point } from "../../core/context.js";

/** Closer than this to the last waypoint, in view distances, the player has arrived. */
const ARRIVED = 0.35;

/** How the player relates to the tracked quest: whether they follow it, and how long they stay. */
export class QuestProgress {
  /** The waypoints still ahead. */
  waypoints: readonly Point[] = [];
  /** Where the tracked quest was taken, and so perhaps where it ends. */
  origin: Site | undefined;
  /** The cosine between the heading and the direction to the next waypoint. */
  alignment = 0;
  /** `alignment` over the long run. */
  obedience = 0.5;
  /** The logarithm of the paces that the player tends to spend at a goal. */
  usualStay = 1;
  arrivedAt: number | undefined;
  readonly #origins = new Map<string, Site | undefined>();
  #told: readonly Point[] = [];

  /** True if the route changed. */
  update(context: Context, heading: Point, viewDistance: number, paces: number): boolean {
    const { zone, position, quests } = context;
    for (const id of this.#origins.keys()) {
      if (!quests.some((quest) => quest.id === id)) this.#origins.delete(id);
    }
    for (const { id } of quests) {
      if (!this.#origins.get(id)) this.#origins.set(id, position && { zone, position });
    }
    this.origin = this.#origins.get(quests[0]?.id);
    const changed = this.#follow(quests[0]?.waypoints ?? [], viewDistance, paces);
    this.alignment = 0;
    if (position && this.waypoints.length > 0) {
      this.#advance(position, heading, viewDistance, paces);
    }
    return changed;
  }

  #follow(told: readonly Point[], viewDistance: number, paces: number): boolean {
    const before = this.#told;
    const moved = (a: Point | undefined, b: Point | undefined): boolean =>
      a && b ? distance(a, b) > ARRIVED * viewDistance : a !== b;
    const same = told.length === before.length && !told.some((point, i) => moved(point, before[i]));
    if (same) return false;
    if (moved(told.at(-1), before.at(-1)) && this.arrivedAt !== undefined) {
      this.usualStay += (Math.log1p(paces - this.arrivedAt) - this.usualStay) / 4;
      this.arrivedAt = undefined;
    }
    this.#told = this.waypoints = told;
    return true;
  }

  #advance(position: Point, heading: Point, viewDistance: number, paces: number): void {
    // Many games leave waypoints in the list after the player has passed them.
    while (this.waypoints.length > 1) {
      const [first, second] = this.waypoints;
      const reached = distance(position, first) < ARRIVED * viewDistance;
      const detour =
        distance(first, position) + distance(position, second) - distance(first, second);
      if (!reached && !(detour < ARRIVED * viewDistance && toward(position, first, heading) < 0))
        break;
      this.waypoints = this.waypoints.slice(1);
    }
    this.alignment = toward(position, this.waypoints[0], heading);
    if (
      this.waypoints.length === 1 &&
      distance(position, this.waypoints[0]) < ARRIVED * viewDistance
    ) {
      this.arrivedAt ??= paces;
    }
    if (this.arrivedAt === undefined) this.obedience += (this.alignment - this.obedience) / 64;
  }
}

function toward(from: Point, to: Point, heading: Point): number {
  const along = heading.reduce((sum, part, axis) => sum + part * (to[axis] - from[axis]), 0);
  return along / (distance(from, to) || 1);
}
