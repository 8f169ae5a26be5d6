import type { Site } from "../../core/asset.js";
import { distance, type Context, type Point } from "../../core/context.js";
import { gapBetween, type Atlas } from "../atlas/atlas.js";
import type { Stop } from "../atlas/quest-steps.js";
import type { Motion } from "./motion.js";
import type { QuestProgress } from "./quest-progress.js";

/** The paths that the player might take from here, each a guess of its own kind. */
export const PATHS = ["route", "heading", "remembered", "back", "otherQuests", "doors"] as const;

export interface Leg {
  /** An index into `PATHS`. */
  readonly path: number;
  readonly zone: string | undefined;
  readonly ends: readonly [Point, Point];
  /** View distances from the player to its start. */
  readonly offset: number;
  /** The player appears at its start, so what is in view there is not loaded yet. */
  readonly jump: boolean;
}

/** How far ahead each path is followed, in view distances. */
const REACH = [30, 3, 14, 12, 10, 5];
/** How close to a door a waypoint must be to lead through it. */
const DOOR_RADIUS = 0.6;

/** What the paths are guessed from. */
export interface PathInputs {
  readonly atlas: Atlas;
  readonly context: Context;
  readonly motion: Motion;
  readonly progress: QuestProgress;
}

export function legsFrom(here: Site, view: number, inputs: PathInputs): Leg[] {
  const { atlas, context, progress, motion } = inputs;
  const legs: Leg[] = [];
  const walkTo = (position: Point): Stop => ({ zone: here.zone, position, jump: false });
  const follow = (path: number, start: Site, stops: readonly Stop[], startOffset = 0): number => {
    let [from, offset] = [start.position, startOffset];
    for (const [index, { zone, position, jump }] of stops.entries()) {
      const left = REACH[path] - (offset - startOffset);
      const length = jump ? 0 : distance(from, position) / view;
      if (left <= 0) break;
      // A navigation mesh gives many short legs, which would sweep the same ground many times.
      if (!jump && length < 0.7 && stops[index + 1]?.jump === false) continue;
      const end = length > left ? between(from, position, left / length) : position;
      legs.push({ path, zone, ends: [jump ? position : from, end], offset, jump });
      [from, offset] = [position, offset + length];
    }
    return offset;
  };

  const route = progress.waypoints.map(walkTo);
  const goal = route.at(-1) ?? here;
  const doorsNear = (site: Site, radius: number): Stop[][] =>
    atlas.doors
      .filter(({ from }) => gapBetween(from, site) < radius * view)
      .sort((a, b) => gapBetween(a.from, site) - gapBetween(b.from, site))
      .map(({ from, to }) => [walkTo(from.position), { ...to, jump: true }]);
  if (route.length > 0) route.push(...(doorsNear(goal, DOOR_RADIUS)[0]?.slice(1) ?? []));
  const routeLength = follow(0, here, route);

  const [x, y, z] = motion.heading.map(
    (part, axis) => here.position[axis] + part * REACH[1] * view,
  );
  follow(1, here, [walkTo([x, y, z])]);

  const trail = atlas.steps.current?.trail ?? [];
  const gaps = trail.map((stop) => gapBetween(stop, here));
  const rest = trail.slice(gaps.indexOf(Math.min(...gaps)) + 1);
  const remembered = [...rest, ...(atlas.steps.next?.trail ?? [])];
  follow(2, here, withJumps(here, remembered));

  if (progress.origin)
    follow(3, goal, withJumps(goal, [{ ...progress.origin, jump: false }]), routeLength);
  for (const { waypoints } of context.quests.slice(1, 4)) {
    follow(4, goal, waypoints.map(walkTo), routeLength);
  }
  for (const door of doorsNear(here, REACH[5]).slice(0, 4)) {
    follow(5, here, door.slice(1), gapBetween(door[0], here) / view);
  }
  return legs;

  function withJumps(start: Site, stops: readonly Stop[]): Stop[] {
    return stops.map((stop, index) => {
      const crosses = atlas.seams <= 0 && stop.zone !== (stops[index - 1] ?? start).zone;
      return crosses ? { ...stop, jump: true } : stop;
    });
  }
}

/** The first part of a segment, at most `length` long. */
export function shortened(ends: Leg["ends"], length: number): Leg["ends"] {
  const share = length / distance(...ends);
  return share < 1 ? [ends[0], between(...ends, share)] : ends;
}

function between(from: Point, to: Point, share: number): Point {
  const at = (axis: number): number => from[axis] + (to[axis] - from[axis]) * share;
  return [at(0), at(1), at(2)];
}
