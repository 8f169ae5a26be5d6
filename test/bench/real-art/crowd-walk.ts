import type { TraceEvent } from "../../../src/trace/events.js";
import { Random } from "../../../src/util/random.js";
import { generateWorld, type WorldSettings } from "../../support/worlds/generate-world.js";
import { play } from "../../support/worlds/play.js";
import { randomStyle, type Style } from "../../support/worlds/style.js";
import { gap, near, type Place, type World } from "../../support/worlds/world.js";

/** The group of the crowd's assets, each of which is a different model. */
export const MARKET = "market";
const MARKET_MODELS = 60;
/** The view is short, as in The Mana World, and the country is sparse. */
const COUNTRY = {
  crossingSeconds: 2.5,
  mapSize: 45,
  townDensity: 0.5,
  campDensity: 0.2,
  scatterDensity: 0.3,
  crowdRate: 0.03,
};
/** In view distances. The market comes into view in the time it takes to walk across it. */
const [ROAD_LENGTH, MARKET_RADIUS, MARKET_ROAM] = [34, 0.7, 0.1];
/** The player follows a winding road, of which the game tells only the end, and never stops. */
const STEADY = { bend: 0.05, detour: 0, idle: 0, backtrack: 0, ignore: 0, ride: 0, dwell: 0 };

/** A walk through a generated world's open country, to a market that is added at its end. */
export function walkIntoCrowd(
  seed: number,
  settings: Partial<WorldSettings>,
  style: Partial<Style>,
): TraceEvent[] {
  const world = generateWorld(seed, { ...settings, ...COUNTRY });
  const random = new Random(seed);
  const view = world.viewDistance;
  const road = quietRoad(world, random);
  const stalls = Array.from({ length: MARKET_MODELS }, (_, index) => `${MARKET}-${index}.glb`);
  const assets = stalls.map((id) => ({ ...world.assets[0], id, group: MARKET }));
  const spawns = stalls.map((id) => ({
    ...near(road[1], MARKET_RADIUS * view, random),
    assets: [id],
    roam: MARKET_ROAM * view,
    presence: 1,
  }));
  const objectives = road.map((place) => ({ ...place, quest: MARKET, radius: 0, seconds: 0 }));
  const withMarket = {
    ...world,
    assets: [...world.assets, ...assets],
    spawns: [...world.spawns, ...spawns],
    rounds: [{ giver: undefined, objectives }],
  };
  const walker = { ...randomStyle(random), ...style, ...STEADY };
  return play(withMarket, { seed, minutes: 2, style: walker });
}

/** Of some roads between the world's spawns, the one that passes the fewest others. */
function quietRoad({ spawns, viewDistance: view }: World, random: Random): [Place, Place] {
  const roads: [Place, Place][] = [];
  while (roads.length < 20) {
    const [from, to] = [random.pick(spawns), random.pick(spawns)];
    if (Math.abs(gap(from, to) / view - ROAD_LENGTH) < 0.5) roads.push([from, to]);
  }
  const passed = ([from, to]: [Place, Place]): number =>
    spawns.filter((spawn) => gap(from, spawn) + gap(spawn, to) < gap(from, to) + view / 2).length;
  return roads.reduce((a, b) => (passed(b) < passed(a) ? b : a));
}
