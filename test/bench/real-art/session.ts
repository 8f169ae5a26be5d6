import { Random } from "../../../src/util/random.js";
import { sampleSessions } from "../../support/worlds/sample.js";
import { FULLY_DESCRIBED } from "../../support/worlds/style.js";
import type { TraceEvent } from "../../../src/trace/events.js";
import { MARKET, walkIntoCrowd } from "./crowd-walk.js";
import { modelsIn, type Collection } from "./replay-art.js";

/** A middling open world. It was chosen before anything was tuned on it. */
const WORLD = {
  viewDistance: 60,
  crossingSeconds: 8,
  maps: 1,
  mapSize: 30,
  zoneSize: undefined,
  townDensity: 1.5,
  townSize: 14,
  campDensity: 0.6,
  campSize: 4,
  scatterDensity: 1,
  reuse: 0.3,
  partsPerSpawn: 1,
  roam: 0.2,
  crowdRate: 0.1,
  questReach: 6,
  journeys: 0.2,
};
const STYLE = {
  ...FULLY_DESCRIBED,
  holdsCopies: true,
  requestsPerSpawn: true,
  dropAt: 1.1,
  looksPerCrossing: 14,
  looksPerContext: 1,
  waypoints: "goal",
  tellsPlacement: true,
} as const;

/** The collections that each group of the world's assets is drawn from, each as often as it is named. */
const CASTS = {
  /** All five characters, of 3.6 MB each, appear everywhere. No policy gets them in time. */
  crowded: {
    crowd: ["characters"],
    townsfolk: ["characters", "medieval", "medieval", "gear", "textured"],
    creature: ["creatures", "creatures", "characters", "dungeon", "textured"],
  },
  /** Two characters live in the towns, so the link could bring nearly everything in time. */
  quiet: {
    crowd: ["creatures"],
    townsfolk: ["characters", "medieval", "medieval", "gear", "textured"],
    creature: ["creatures", "creatures", "dungeon", "dungeon", "textured"],
  },
} satisfies Record<string, Record<string, Collection[]>>;
/** How many of the market's models each collection gives. */
const MARKET_CAST = {
  characters: 3,
  creatures: 7,
  textured: 10,
  gear: 10,
  medieval: 15,
  dungeon: 15,
};
const SCENERY: Collection[] = ["dungeon", "medieval", "textured"];

export interface Scenario {
  /** A return visit has every model on disk, or those that an earlier walk of the route asked for. */
  readonly visit: "first" | "return" | "repeat";
  /** A route from where a new player starts, or one from open country into a town or a crowd. */
  readonly route: "start" | "town" | "crowd";
  readonly cast: keyof typeof CASTS;
  readonly seconds: number;
  /** Sets the pace of a walk that is not into a crowd. */
  readonly requestsPerSecond?: number;
  /** Sets the pace of one that is, as a multiple of the world's own. */
  readonly pace?: number;
  /** The share of the main thread's time that the game's own code takes in its frames. */
  readonly gameShare?: number;
}

const FIRST = { visit: "first", route: "start", cast: "crowded" } as const;
const TOWN = { visit: "return", route: "town", cast: "crowded" } as const;
const CROWD = { visit: "repeat", route: "crowd", cast: "crowded", gameShare: 0.35 } as const;

export const SCENARIOS = {
  first: { ...FIRST, seconds: 60, requestsPerSecond: 1.5 },
  "first-town": { ...FIRST, route: "town", cast: "quiet", seconds: 100, requestsPerSecond: 1 },
  town: { ...TOWN, seconds: 45, requestsPerSecond: 120 / 45 },
  busy: { ...TOWN, seconds: 30, requestsPerSecond: 9 },
  crowd: { ...CROWD, seconds: 45, pace: 1 },
  "crowd-fast": { ...CROWD, seconds: 27, pace: 3 },
} as const satisfies Record<string, Scenario>;

export interface Session extends Pick<Scenario, "gameShare"> {
  readonly viewDistance: number;
  readonly assets: { id: string; group?: string; sites?: object[] }[];
  /** Contexts, requests and releases. Those at time 0 are the loading screen's. */
  readonly events: any[];
  /** A phone's screen and a near camera, for which textures need more than their first level. */
  readonly isCloseUp?: boolean | undefined;
}

/** A stretch of a generated walk with real models, sped up to last as long as the scenario says. */
export function realArtSession(seed: number, scenario: Scenario): Session {
  const { route, seconds } = scenario;
  const trace =
    route === "crowd"
      ? walkIntoCrowd(seed, WORLD, STYLE)
      : sampleSessions(seed, { minutes: 30, world: WORLD, style: STYLE })[0];
  const { assets, urls, groups } = castArt(trace, scenario.cast, new Random(seed));
  const timed = trace.filter((event): event is TraceEvent & { t: number } => "t" in event);
  const requests = timed
    .filter(({ type, t }) => type === "request" && t > 0)
    .map(({ id, t }: any) => ({ id, t, group: groups.get(id) }));
  const [from, to] = stretchOf(requests, scenario);
  const during = timed.filter(({ t }) => t > from && t <= to);
  const events = [...stateAfter(timed.filter(({ t }) => t <= from)), ...during].map(
    (event: any) => ({
      ...event,
      t: (Math.max(0, event.t - from) * seconds * 1000) / (to - from),
      id: urls.get(event.id),
    }),
  );
  return { viewDistance: WORLD.viewDistance, assets, events, gameShare: scenario.gameShare };
}

/** When the scenario begins and ends, in the world's time. */
function stretchOf(
  requests: { id: string; t: number; group?: string }[],
  { route, seconds, pace = 1, requestsPerSecond = 1 }: Scenario,
): [number, number] {
  if (route === "crowd") {
    const market = requests.filter(({ group }) => group === MARKET);
    const arrivals = market.map(({ id }) => market.find((first) => first.id === id)!.t);
    const end = Math.max(...arrivals);
    return [end - 1000 * seconds * pace, end];
  }
  const count = Math.round(requestsPerSecond * seconds);
  if (count > requests.length) throw new Error(`This seed has no walk of ${count} requests.`);
  const inTown = requests.map(({ group }) => group === "townsfolk");
  const first = route === "town" ? wayIntoTown(inTown, count) : 0;
  return [requests[first - 1]?.t ?? 0, requests[first + count - 1].t];
}

/** Gives each of the world's assets a real model. A model stands wherever any of its assets does. */
function castArt(trace: TraceEvent[], cast: Scenario["cast"], random: Random) {
  const art: Record<string, Collection[]> = CASTS[cast];
  const collections = new Set([...Object.values(art).flat(), ...SCENERY]);
  const models = new Map([...collections].map((name) => [name, modelsIn(name)]));
  if (cast === "quiet") models.get("characters")!.splice(2);
  const urls = new Map<string, string>();
  const groups = new Map<string, string | undefined>();
  let market: [Collection, string][] | undefined;
  const assets = new Map<string, Session["assets"][number]>();
  const pick = (role: string): [Collection, string] => {
    const group = random.pick(art[role] ?? SCENERY);
    return [group, random.pick(models.get(group)!)];
  };
  for (const event of trace) {
    if (event.type !== "asset") continue;
    const [group, id] =
      event.group === MARKET ? (market ??= castMarket(random)).pop()! : pick(event.group!);
    urls.set(event.id, id);
    groups.set(event.id, event.group);
    const sites = [...(assets.get(id)?.sites ?? []), ...(event.sites ?? [])];
    assets.set(id, { id, group, sites });
  }
  return { assets: [...assets.values()], urls, groups };
}

function castMarket(random: Random): [Collection, string][] {
  return (Object.entries(MARKET_CAST) as [Collection, number][]).flatMap(([group, count]) =>
    random
      .shuffle(modelsIn(group))
      .slice(0, count)
      .map((id): [Collection, string] => [group, id]),
  );
}

/** The models that the device has when the visit begins. */
export function storedModels({ assets, events }: Session, { visit }: Scenario): string[] {
  const known = { first: [], return: assets, repeat: events }[visit];
  return [...new Set<string>(known.flatMap(({ id }) => id ?? []))];
}

/** The start of the run of requests with the least town in its first half and the most in its second. */
function wayIntoTown(inTown: boolean[], count: number): number {
  const share = (from: number) => inTown.slice(from, from + count / 2).filter(Boolean).length;
  const scores = inTown.slice(count - 1).map((_, first) => share(first + count / 2) - share(first));
  return scores.indexOf(Math.max(...scores));
}

/** One context, and a request for each copy that is still held. */
function stateAfter(events: any[]): any[] {
  const held: any[] = [];
  for (const event of events) {
    if (event.type === "request") held.push(event);
    if (event.type !== "release") continue;
    held.splice(
      held.findIndex(({ id }) => id === event.id),
      1,
    );
  }
  return [Object.assign({}, ...events.filter(({ type }) => type === "context")), ...held];
}
