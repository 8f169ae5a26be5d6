import type { Asset } from "../../core/asset.js";
import { distance } from "../../core/context.js";
import { gapBetween } from "../../forecast/atlas/atlas.js";
import type { PlayHistory } from "../../forecast/play-history.js";

/** What will be in view behind a door, and how many paces away that door is. */
export interface DoorAhead {
  readonly assets: ReadonlySet<Asset>;
  readonly paces: number;
}

/** In view distances. */
const REACH = 5;
/** The cosine of the angle within which the player is walking at a door. */
const AIM = 0.9;

/**
 * The nearest known door that the player is walking at. The policy model's inputs follow a waypoint
 * through a door, but not a heading, so it cannot see this in a game that gives no waypoints.
 */
export function doorAhead({ atlas, motion, progress }: PlayHistory): DoorAhead | undefined {
  const { place, heading, viewDistance: view } = motion;
  if (!place || !view || progress.waypoints.length > 0) return undefined;
  const [nearest] = atlas.doors
    .map(({ from, to }) => {
      const gap = gapBetween(from, place);
      const along = heading.reduce(
        (sum, part, axis) => sum + part * (from.position[axis] - place.position[axis]),
        0,
      );
      return { to, paces: along > AIM * gap ? gap / view : Infinity };
    })
    .filter(({ paces }) => paces < REACH)
    .sort((a, b) => a.paces - b.paces);
  if (!nearest) return undefined;
  const { zone, position } = nearest.to;
  const assets = new Set<Asset>();
  atlas.sites.grid(view).along(zone, atlas.seams > 0, [position, position], view, (cell) => {
    for (const mark of cell) if (distance(mark.position, position) <= view) assets.add(mark.asset);
  });
  return { assets, paces: nearest.paces };
}
