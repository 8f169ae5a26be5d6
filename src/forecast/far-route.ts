import { AssetMap, type Asset, type Site } from "../core/asset.js";
import { distance, type Point } from "../core/context.js";
import { gapBetween, type Atlas } from "./atlas/atlas.js";
import { WalkDistances } from "./atlas/walk-distances.js";
import { samplePatches, softlyWithin } from "./far-sites.js";
import { weightOf, type Hubs } from "./movement/hubs.js";
import type { PathInputs } from "./movement/likely-paths.js";

/** The side of a patch of ground, in view distances, and how many of them stand for an asset. */
const PATCH_SIDE = 0.75;
const MOST_PATCHES = 400;
const REMEASURE_AFTER = 0.6;
const MAX_LEGS = 4;
/** Patches are counted within each of these many view distances. They are inputs of the model. */
const RADII = [2.5, 7, 20];

/** How an asset's patches lie around one place. */
export class Surround {
  nearest = Infinity;
  readonly counts = RADII.map(() => 0);
}

/** Where an asset stands beside the whole route, however far away. Lengths are in view distances. */
export class Bearing {
  readonly player = new Surround();
  readonly goal = new Surround();
  readonly home = new Surround();
  /** How closely the route passes a patch, and the walk to there. */
  offRoute = Infinity;
  alongRoute = Infinity;
  /** The walk along the route until it passes a patch closely, and until it passes one at all. */
  untilClose = Infinity;
  untilNear = Infinity;
  /** Patches, weighted by how near they are and how straight ahead of the player's course. */
  ahead = 0;
  /** The visits to hubs that have it in view, and how close the nearest hub is. */
  hubVisits = 0;
  fromHub = Infinity;
  patches = 0;
}

interface Viewpoint {
  readonly place: Site;
  readonly view: number;
  readonly route: readonly Point[];
  /** A unit vector, from where the player was some view distances ago. */
  readonly course: Point;
  readonly hubs: readonly (Site & { readonly weight: number })[];
  readonly walks: readonly (WalkDistances | undefined)[];
}

interface Measured {
  readonly sites: readonly Site[];
  readonly view: number;
  readonly patches: readonly Site[];
  viewpoint?: Viewpoint;
  bearing?: Bearing;
}

const NOWHERE = new Bearing();

/** The far view of the policy model's second version. It misses no cluster of sites. */
export class FarRoute {
  /** The whole length of the route, in view distances. */
  length = Infinity;
  readonly #atlas: Atlas;
  readonly #measured = new AssetMap<Measured>();
  #viewpoint: Viewpoint | undefined;

  constructor(atlas: Atlas) {
    this.#atlas = atlas;
  }

  lookFrom(play: PathInputs & { readonly hubs: Hubs; readonly paces: number }): void {
    const { place, viewDistance: view } = play.motion;
    const before = this.#viewpoint;
    if (!place || !view) {
      this.#viewpoint = undefined;
      return;
    }
    const { waypoints } = play.progress;
    const stride = Math.ceil(waypoints.length / MAX_LEGS);
    const route = [
      place.position,
      ...waypoints.filter((_, at) => (waypoints.length - 1 - at) % stride === 0),
    ];
    this.length = route.length > 1 ? lengthOf(route) / view : Infinity;
    const [goal, lastGoal] = [route, before?.route ?? []].map((line) => line.slice(1).at(-1));
    const sameGoal = goal && lastGoal ? distance(goal, lastGoal) < view / 2 : goal === lastGoal;
    const moved = before ? gapBetween(before.place, place) / view : Infinity;
    if (sameGoal && moved < REMEASURE_AFTER) return;

    const turn = (axis: number): number =>
      before && moved < 3
        ? 0.7 * before.course[axis] +
          (0.3 * (place.position[axis] - before.place.position[axis])) /
            (view * Math.max(moved, REMEASURE_AFTER))
        : 0;
    const origins = [
      place,
      goal && { zone: place.zone, position: goal },
      play.hubs.home(play.paces),
    ];
    this.#viewpoint = {
      place,
      view,
      route,
      course: [turn(0), turn(1), turn(2)],
      hubs: play.hubs.all.map((hub) => ({ ...hub, weight: weightOf(hub, play.paces) })),
      walks: origins.map((origin) => origin && new WalkDistances(this.#atlas, origin)),
    };
  }

  bearingOf(asset: Asset): Readonly<Bearing> {
    const sites = this.#atlas.sites.of(asset);
    const viewpoint = this.#viewpoint;
    if (!viewpoint || sites.length === 0) return NOWHERE;
    const { view } = viewpoint;
    let measured = this.#measured.get(asset);
    if (measured?.sites !== sites || Math.abs(measured.view - view) > view / 2) {
      const { sample } = samplePatches(sites, PATCH_SIDE * view, MOST_PATCHES);
      this.#measured.set(asset, (measured = { sites, view, patches: sample }));
    }
    if (measured.viewpoint !== viewpoint || !measured.bearing) {
      measured.viewpoint = viewpoint;
      measured.bearing = measure(measured.patches, viewpoint, this.#atlas.seams > 0);
    }
    return measured.bearing;
  }
}

function measure(patches: readonly Site[], viewpoint: Viewpoint, seamless: boolean): Bearing {
  const { place, view, hubs, walks } = viewpoint;
  const bearing = new Bearing();
  const surrounds = [bearing.player, bearing.goal, bearing.home];
  bearing.patches = patches.length;
  walks.forEach((from, index) => from && surround(surrounds[index], patches, from, view));
  for (const { zone, position } of patches) {
    if (seamless || zone === place.zone || zone === undefined) follow(bearing, position, viewpoint);
  }
  for (const hub of hubs) {
    let gap = Infinity;
    for (const patch of patches) gap = Math.min(gap, gapBetween(patch, hub) / view);
    bearing.fromHub = Math.min(bearing.fromHub, gap);
    bearing.hubVisits += softlyWithin(gap, 1.6) * hub.weight ** 2;
  }
  return bearing;
}

function surround(
  into: Surround,
  patches: readonly Site[],
  from: WalkDistances,
  view: number,
): void {
  for (const patch of patches) {
    const walk = from.walkTo(patch) / view;
    into.nearest = Math.min(into.nearest, walk);
    for (let at = 0; at < RADII.length; at++) into.counts[at] += softlyWithin(walk, RADII[at]);
  }
}

/** The ground is the x–z plane. This runs for every site and leg, so it builds no tuples. */
function follow(bearing: Bearing, site: Point, { route, course, view }: Viewpoint): void {
  const east = (site[0] - route[0][0]) / view;
  const north = (site[2] - route[0][2]) / view;
  const gap = Math.sqrt(east * east + north * north);
  const facing = Math.max(0, (east * course[0] + north * course[2]) / (gap || 1));
  bearing.ahead += (facing * facing * facing) / (1 + (gap * gap) / 16);
  for (let leg = 1, walked = 0; leg < route.length; leg++) {
    const from = route[leg - 1];
    const ux = (route[leg][0] - from[0]) / view;
    const uz = (route[leg][2] - from[2]) / view;
    const dx = (site[0] - from[0]) / view;
    const dz = (site[2] - from[2]) / view;
    const length = Math.sqrt(ux * ux + uz * uz) || 1e-9;
    const share = Math.min(Math.max((dx * ux + dz * uz) / (length * length), 0), 1);
    const off = Math.sqrt((dx - share * ux) ** 2 + (dz - share * uz) ** 2);
    const along = walked + share * length;
    walked += length;
    // What the player is walking away from says nothing of the route.
    if (along === 0) continue;
    if (off < bearing.offRoute) {
      bearing.offRoute = off;
      bearing.alongRoute = along;
    }
    if (off < 1) bearing.untilClose = Math.min(bearing.untilClose, along);
    if (off < 2.5) bearing.untilNear = Math.min(bearing.untilNear, along);
  }
}

function lengthOf(line: readonly Point[]): number {
  return line.slice(1).reduce((sum, point, at) => sum + distance(line[at], point), 0);
}
