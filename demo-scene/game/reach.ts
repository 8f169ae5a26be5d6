import type { Catalog, CatalogEntry } from "./catalog.js";
import { isLand } from "./land.js";
import { gap, type Spot } from "./spot.js";
import type { Area, Pack, Person, Placement, World } from "./world-data.js";

/** How close the hero must stand to talk to a thing, fight it or take it. */
export function reachOf({ radius }: CatalogEntry): number {
  return 2 + radius * 0.6;
}

/** How close the hero can come to the middle of a landmark. */
export function wallOf({ radius }: CatalogEntry): number {
  return radius * 0.75;
}

/** What keeps the hero from walking up to the target, if anything does. */
export function whyUnreachable(
  world: World,
  catalog: Catalog,
  target: Person | Pack,
): string | undefined {
  const home = world.areas.find(({ people, creatures, pickups }) =>
    [...people, ...creatures, ...pickups].includes(target),
  ) as Area;
  const spot = spotOf(home, target);
  if (!isLand({ areas: mainland(world) }, spot)) return `no land leads to "${home.id}"`;
  const reach = reachOf(catalog[target.model]);
  for (const area of world.areas) {
    const around = area.landmarks.find(
      (landmark) => gap(spotOf(area, landmark), spot) + reach < wallOf(catalog[landmark.model]),
    );
    if (around) return `it stands inside the landmark "${around.model}"`;
  }
  return undefined;
}

/** The areas that are joined by land to where the hero starts. */
function mainland({ areas, hero }: World): Area[] {
  const found = new Set(areas.filter(({ at, radius }) => gap(at, hero.at) < radius));
  for (const { at, radius } of found) {
    for (const other of areas) if (gap(at, other.at) < radius + other.radius) found.add(other);
  }
  return [...found];
}

function spotOf(area: Area, { at }: Placement): Spot {
  return { x: area.at.x + at.x, z: area.at.z + at.z };
}
