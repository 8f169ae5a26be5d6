import { AssetMap, type Asset, type Site } from "../core/asset.js";
import { distance, type Point } from "../core/context.js";
import type { Mark, SiteGrid } from "./atlas/site-grid.js";
import { PATHS, shortened, type Leg } from "./movement/likely-paths.js";

/** Sites further than this from the player, or from a path, say nothing. In view distances. */
const NEAR = 4;
const BESIDE = 2.2;
/** A path that passes within this distance of a site is sure to bring it into view. */
const SURE = 0.9;
/** Missing a site by one view distance counts as this much further to walk. */
const MISS_PENALTY = 4;
/** Where assets crowd, the sweep looks less far ahead, so that it finds about this many. */
const USUAL_MOST = 500;
/** How far ahead it looks. The most covers every path, and the least the view's edge. */
const LEAST_LOOK_AHEAD = 1.5;
const FIRST_LOOK_AHEAD = 3;
const MOST_LOOK_AHEAD = 64;
/** A goal further off counts as this far, so that a full sweep always covers it. */
const FAR_GOAL = 30;

/** How an asset's sites lie around the player. Distances are in view distances. */
export class Proximity {
  stamp = -1;
  inView = 0;
  nearest = Infinity;
  nearestMark: Mark | undefined;
  farthestInView = 0;
  /** From the edge of the view to the nearest site outside it. */
  gap = Infinity;
  /** Sites outside the view, weighted by how near they are. */
  density = 0;
  fromGoal = Infinity;
  goalDensity = 0;
  sitesOnRoute = 0;
  /** The least of `gap` and every path's `arrival`, and the sightings at that site. */
  soonest = Infinity;
  sightings = 0;
  /** Per path: the walk until a site is in view or nearly so, and how closely that site is passed. */
  readonly arrival = PATHS.map(() => Infinity);
  readonly passing = PATHS.map(() => Infinity);
  readonly sureArrival = PATHS.map(() => Infinity);

  reset(stamp: number): void {
    this.stamp = stamp;
    this.inView = this.farthestInView = this.density = this.goalDensity = 0;
    this.sitesOnRoute = this.sightings = 0;
    this.nearest = this.gap = this.fromGoal = this.soonest = Infinity;
    for (let path = 0; path < PATHS.length; path++) {
      this.arrival[path] = this.passing[path] = this.sureArrival[path] = Infinity;
    }
  }

  /** How surely a path brings a site into view: near 1 when it passes well within it. */
  sighted(path: number): number {
    const squared = this.passing[path] * this.passing[path];
    return 1 / (1 + squared * squared * squared);
  }

  consider(mark: Mark, arrival: number): void {
    if (arrival >= this.soonest) return;
    this.soonest = arrival;
    this.sightings = mark.sightings;
  }
}

const NOTHING_NEAR = new Proximity();

/** Sweeps the ground around the player and along each path. Its cost follows what it finds. */
export class NearSites {
  /** The assets with a site in the swept ground. */
  found: Asset[] = [];
  readonly #proximities = new AssetMap<Proximity>();
  #stamp = 0;
  #lookAhead = FIRST_LOOK_AHEAD;

  proximityOf(asset: Asset): Readonly<Proximity> {
    const proximity = this.#proximities.get(asset);
    return proximity?.stamp === this.#stamp ? proximity : NOTHING_NEAR;
  }

  clear(): void {
    this.#stamp++;
    this.found = [];
  }

  sweep(
    ground: { grid: SiteGrid; seamless: boolean; view: number },
    here: Site,
    goal: Point | undefined,
    legs: readonly Leg[],
  ): void {
    const { grid, seamless, view } = ground;
    const around = (centre: Point, radius: number, note: (mark: Mark, gap: number) => void): void =>
      grid.along(here.zone, seamless, [centre, centre], radius * view, (cell) => {
        for (const mark of cell) {
          const gap = distance(mark.position, centre) / view;
          if (gap < radius) note(mark, gap);
        }
      });
    around(here.position, this.#radiusAfter(0, NEAR), (mark, gap) => this.#noteNear(mark, gap));
    const toGoal = goal ? Math.min(distance(here.position, goal) / view, FAR_GOAL) : Infinity;
    if (goal && toGoal < this.#lookAhead) {
      around(goal, this.#radiusAfter(toGoal, BESIDE + 1), (mark, gap) => {
        const proximity = this.#open(mark.asset);
        proximity.fromGoal = Math.min(proximity.fromGoal, gap);
        proximity.goalDensity += 1 / (1 + (gap * gap * gap * gap) / 4);
      });
    }
    for (const leg of legs) {
      if (leg.offset >= this.#lookAhead) continue;
      const ends = shortened(leg.ends, (this.#lookAhead - leg.offset) * view);
      const beside = this.#radiusAfter(leg.offset, BESIDE);
      const visitor = this.#legVisitor({ ...leg, ends }, beside, view);
      grid.along(leg.zone, seamless, ends, beside * view, visitor);
    }
    const next = (this.#lookAhead * USUAL_MOST) / this.found.length;
    this.#lookAhead = Math.min(Math.max(next, LEAST_LOOK_AHEAD), MOST_LOOK_AHEAD);
  }

  /** How far to look to the side, at a place that is this walk away. */
  #radiusAfter(walk: number, most: number): number {
    return Math.min(1 + (this.#lookAhead - walk) / MISS_PENALTY, most);
  }

  #noteNear(mark: Mark, gap: number): void {
    const proximity = this.#open(mark.asset);
    if (gap < proximity.nearest) {
      proximity.nearest = gap;
      proximity.nearestMark = mark;
    }
    if (gap <= 1) {
      proximity.inView++;
      proximity.farthestInView = Math.max(proximity.farthestInView, gap);
    } else {
      proximity.gap = Math.min(proximity.gap, gap - 1);
      proximity.density += 1 / (gap * gap * gap * gap);
      proximity.consider(mark, MISS_PENALTY * (gap - 1));
    }
  }

  #legVisitor(leg: Leg, beside: number, view: number): (cell: readonly Mark[]) => void {
    const { path, ends, offset, jump } = leg;
    const [[x0, y0, z0], [x1, y1, z1]] = ends;
    const span = distance(ends[0], ends[1]) || 1e-9;
    const [ux, uy, uz] = [(x1 - x0) / span, (y1 - y0) / span, (z1 - z0) / span];
    const length = span / view;
    return (cell) => {
      for (const mark of cell) {
        const dx = (mark.position[0] - x0) / view;
        const dy = (mark.position[1] - y0) / view;
        const dz = (mark.position[2] - z0) / view;
        const fromStart = dx * dx + dy * dy + dz * dz;
        // A site in view at the start was loaded on the way there.
        if (fromStart <= 1 && !jump) continue;
        const ahead = dx * ux + dy * uy + dz * uz;
        const closestAt = Math.min(Math.max(ahead, 0), length);
        const passing = Math.sqrt(Math.max(0, fromStart - closestAt * (2 * ahead - closestAt)));
        if (passing > beside) continue;
        const entry = ahead - Math.sqrt(Math.max(0, 1 - fromStart + ahead * ahead));
        const arrival =
          offset + (passing < 1 ? Math.max(entry, 0) : closestAt + MISS_PENALTY * (passing - 1));
        const proximity = this.#open(mark.asset);
        if (arrival < proximity.arrival[path]) {
          proximity.arrival[path] = arrival;
          proximity.passing[path] = passing;
          proximity.consider(mark, arrival);
        }
        if (passing < SURE)
          proximity.sureArrival[path] = Math.min(proximity.sureArrival[path], arrival);
        if (passing < 1 && path === 0) proximity.sitesOnRoute++;
      }
    };
  }

  #open(asset: Asset): Proximity {
    let proximity = this.#proximities.get(asset);
    if (!proximity) this.#proximities.set(asset, (proximity = new Proximity()));
    if (proximity.stamp !== this.#stamp) {
      proximity.reset(this.#stamp);
      this.found.push(asset);
    }
    return proximity;
  }
}
