import { readdirSync } from "node:fs";
import { Random } from "../../../src/util/random.js";
import { sampleSessions } from "../../../src/sim/worlds/sample.js";
import { FULLY_DESCRIBED } from "../../../src/sim/worlds/style.js";
import type { TraceEvent } from "../../../src/trace/events.js";
import { sharedPath } from "../../support/shared-data.js";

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

/** The folders that each group of the world's assets is drawn from, each as often as it is named. */
const ART: Record<string, string[]> = {
  crowd: ["kaykit/characters"],
  townsfolk: ["kaykit/characters", "kaykit/medieval", "kaykit/medieval", "kaykit/gear"],
  creature: ["creatures", "creatures", "kaykit/characters", "kaykit/dungeon"],
};
const SCENERY = ["kaykit/dungeon", "kaykit/medieval"];

export interface Session {
  readonly viewDistance: number;
  readonly assets: { id: string; group?: string; sites?: object[] }[];
  /** Contexts, requests and releases. Those at time 0 are the loading screen's. */
  readonly events: any[];
}

export function modelsIn(folder: string): string[] {
  return (readdirSync(sharedPath("assets", folder), { recursive: true }) as string[])
    .filter((path) => /\.(glb|gltf)$/.test(path))
    .sort()
    .map((path) => `shared/${folder}/${path}`);
}

/** A player's first two sessions, with real models, at the pace that gives this many requests. */
export function realArtSessions(seed: number, seconds: number, perSecond: number): Session[] {
  const visits = sampleSessions(seed, { minutes: 20, visits: 2, world: WORLD, style: STYLE });
  const random = new Random(seed);
  const folders = new Map([...Object.values(ART).flat(), ...SCENERY].map((f) => [f, modelsIn(f)]));
  const urls = new Map<string, string>();
  const assets = new Map<string, Session["assets"][number]>();
  for (const event of visits[0]) {
    if (event.type !== "asset") continue;
    const id = random.pick(folders.get(random.pick(ART[event.group!] ?? SCENERY))!);
    urls.set(event.id, id);
    const sites = [...(assets.get(id)?.sites ?? []), ...(event.sites ?? [])];
    assets.set(id, {
      id,
      group: id
        .split("/")
        .slice(1, 3)
        .join("/")
        .replace(/\/.*\..*/, ""),
      sites,
    });
  }
  return visits.map((trace) => {
    const timed = trace.filter((event): event is TraceEvent & { t: number } => "t" in event);
    const requests = timed.filter(({ type, t }) => type === "request" && t > 0);
    const end = requests[Math.round(seconds * perSecond) - 1].t;
    const events = timed
      .filter(({ t }) => t <= end)
      .map((event: any) => ({
        ...event,
        t: (event.t * seconds * 1000) / end,
        id: urls.get(event.id),
      }));
    return { viewDistance: WORLD.viewDistance, assets: [...assets.values()], events };
  });
}
