import type { Catalog } from "./catalog.js";
import { Dice } from "./dice.js";
import { areaAt, isLand } from "./land.js";
import { ahead, bearing, gap, nearest, type Spot } from "./spot.js";
import { createThing, type Thing } from "./thing.js";
import type { Area, World } from "./world-data.js";

/** Where everything stands when the game begins. It follows from the world file alone. */
export interface Layout {
  readonly things: readonly Thing[];
  /** Each is a line of points a few metres apart. */
  readonly roads: readonly (readonly Spot[])[];
}

const SCENERY_SPACING = 10.5;
const ROAD_CLEARANCE = 6;
/** Scenery grows in patches of one model, with this share of strays. */
const STRAYS = 0.45;

export function layOut(world: World, catalog: Catalog): Layout {
  const [hub, ...outlands] = world.areas;
  const roads = outlands.map((area) => road(hub.at, area.at));
  const things = world.areas.flatMap(inhabitants);
  const roadside = roads.flat();
  const room = ({ role, model }: Thing): number =>
    role === "scenery" ? SCENERY_SPACING : catalog[model].radius + 5;

  for (const area of world.areas) {
    const dice = new Dice(world.name, area.id);
    const anywhere = (): Spot => ahead(area.at, dice.angle(), area.radius * Math.sqrt(dice.roll()));
    const patches = area.scenery.map((model) => ({ model, ...anywhere() }));
    for (let tries = area.radius ** 2 / 4; tries > 0; tries--) {
      const spot = anywhere();
      if (areaAt(world, spot) !== area || !isLand(world, spot, 3)) continue;
      if (roadside.some((point) => gap(point, spot) < ROAD_CLEARANCE)) continue;
      if (things.some((thing) => gap(thing, spot) < room(thing))) continue;
      const patch = dice.roll() < STRAYS ? undefined : nearest(spot, patches);
      const pose = { heading: dice.angle(), scale: dice.roll(0.85, 1.15) };
      things.push(createThing("scenery", (patch ?? dice.pick(patches)).model, spot, pose));
    }
  }
  return { things, roads };
}

function inhabitants(area: Area): Thing[] {
  const place = ({ x, z }: Spot): Spot => ({ x: area.at.x + x, z: area.at.z + z });
  // The camera looks north, so doors turn part of the way from the area's middle to the south.
  const facing = ({ x, z }: Spot): number => bearing({ x, z }, { x: 0, z: -25 });
  const packs = (role: "creature" | "pickup", list: Area["creatures"]): Thing[] =>
    list.flatMap(({ id, name, model, at, count }) =>
      Array.from({ length: count }, (_, index) => {
        const home = ahead(place(at), index * 2.4, 4.5 * Math.sqrt(index));
        return createThing(role, model, home, { target: id, name });
      }),
    );
  return [
    ...area.landmarks.map(({ model, at }) =>
      createThing("landmark", model, place(at), { heading: facing(at) }),
    ),
    ...area.people.map(({ id, name, model, at }) =>
      createThing("person", model, place(at), { target: id, name }),
    ),
    ...packs("creature", area.creatures),
    ...packs("pickup", area.pickups),
  ];
}

function road(from: Spot, to: Spot): Spot[] {
  const [heading, length] = [bearing(from, to), gap(from, to)];
  const points = Math.ceil(length / 3) + 1;
  return Array.from({ length: points + 1 }, (_, index) => {
    const share = index / points;
    const sway = 4 * Math.sin(share * 3 * Math.PI) * Math.sin(share * Math.PI) ** 2;
    return ahead(ahead(from, heading, share * length), heading + Math.PI / 2, sway);
  });
}
