import type { Asset, Site } from "../../core/asset.js";
import { checkAmount, checkList, checkName, checkObject, optional } from "../../util/checks.js";
import { checkPoint } from "../../core/context.js";
import { invalid } from "../../util/errors.js";
import type { Atlas } from "./atlas.js";
import type { Step } from "./quest-steps.js";

export const ATLAS_VERSION = 1;

/** Zone, x, y, z, and a number that depends on where it is used. */
type SiteRow = [zone: string | null, x: number, y: number, z: number, extra: number];

/** The atlas as it is stored on the device and in `atlas.json`. docs/formats.md has the format. */
export interface AtlasJson {
  version: number;
  paces: number;
  seams: number;
  viewDistance: number | null;
  /** Requests, surprises, arrivals and meetings; sites with their sightings. */
  assets: { id: string; tally: number[]; sites: SiteRow[] }[];
  kinds: [kind: string, arrivals: number, meetings: number][];
  doors: [from: SiteRow, to: SiteRow][];
  steps: {
    key: string;
    runs: number;
    paces: number;
    next: string | null;
    /** 1 marks a jump. */
    trail: SiteRow[];
    assets: [asset: number, runs: number, paces: number][];
  }[];
}

const MAX_ASSETS = 8_000;

/** `now` is the session's time in paces. Described sites are left out: the game gives them again. */
export function writeAtlas(atlas: Atlas, now: number): AtlasJson {
  const steps = [...atlas.steps.snapshot(now)];
  const byUse = [...atlas.tallies].sort(([, a], [, b]) => b.requests - a.requests);
  const assets = byUse.slice(0, MAX_ASSETS).map(([asset]) => asset);
  const indices = new Map(assets.map((asset, index) => [asset, index]));
  return {
    version: ATLAS_VERSION,
    paces: round(atlas.paces),
    seams: atlas.seams,
    viewDistance: atlas.viewDistance ?? null,
    assets: assets.map((asset) => {
      const { requests, surprises, arrivals, meetings } = atlas.tallyOf(asset);
      const marks = atlas.sites.of(asset).filter((mark) => mark.sightings > 0);
      const sites = marks.map((mark) => rowOf(mark, mark.sightings));
      return { id: asset.id, tally: [requests, surprises, arrivals, meetings], sites };
    }),
    kinds: [...atlas.kinds].map(([kind, { arrivals, meetings }]) => [kind, arrivals, meetings]),
    doors: atlas.doors.map(({ from, to }) => [rowOf(from, 0), rowOf(to, 0)]),
    steps: steps.map(([key, step]) => ({
      key,
      runs: step.runs,
      paces: round(step.paces),
      next: step.next ?? null,
      trail: step.trail.map((stop) => rowOf(stop, Number(stop.jump))),
      assets: [...step.assets].flatMap(([asset, { runs, paces }]) => {
        const index = indices.get(asset);
        return index === undefined ? [] : [[index, runs, round(paces)] as const];
      }) as AtlasJson["steps"][number]["assets"],
    })),
  };
}

/**
 * Adds a stored atlas to what is known. Where both know an asset or a step, the longer record wins,
 * so reading the same atlas on every visit changes nothing. A bad one throws before any change.
 */
export function readAtlas(atlas: Atlas, json: unknown, assetOf: (id: string) => Asset): void {
  const stored = checkAtlas(json, assetOf);
  const radius = (stored.viewDistance ?? 0) / 2;
  atlas.paces = Math.max(atlas.paces, stored.paces);
  atlas.seams ||= stored.seams;
  atlas.viewDistance ??= stored.viewDistance;
  for (const { asset, tally, sites } of stored.assets) {
    const [requests = 0, surprises = 0, arrivals = 0, meetings = 0] = tally;
    if (requests > (atlas.tallies.get(asset)?.requests ?? 0)) {
      atlas.tallies.set(asset, { requests, surprises, arrivals, meetings });
    }
    const described = sites.filter(({ extra }) => extra === 0);
    if (described.length > 0 && asset.sites.length === 0) atlas.sites.describe(asset, described);
    const isNew = (site: Site): boolean =>
      atlas.sites.nearest(asset, site.zone, site.position)[1] > radius;
    const learned = sites.filter((site) => site.extra > 0 && isNew(site));
    for (const site of learned) atlas.sites.learn(asset, site, site.extra);
  }
  for (const [kind, record] of stored.kinds) {
    if (record.arrivals > (atlas.kinds.get(kind)?.arrivals ?? 0)) atlas.kinds.set(kind, record);
  }
  for (const [from, to] of stored.doors) atlas.addDoor({ from, to }, 0);
  for (const [key, step] of stored.steps) {
    if (step.runs > (atlas.steps.all.get(key)?.runs ?? 0)) atlas.steps.put(key, step);
  }
}

type ReadSite = Site & { extra: number };

interface CheckedAtlas {
  paces: number;
  seams: number;
  viewDistance: number | undefined;
  assets: { asset: Asset; tally: number[]; sites: ReadSite[] }[];
  kinds: [string, { arrivals: number; meetings: number }][];
  doors: ReadSite[][];
  steps: [string, Step][];
}

function checkAtlas(json: unknown, assetOf: (id: string) => Asset): CheckedAtlas {
  const stored = checkObject("atlas", json);
  if (stored.version !== ATLAS_VERSION) {
    throw invalid(
      "atlas.version",
      `${ATLAS_VERSION}, the newest this release reads`,
      stored.version,
    );
  }
  const assets = checkList("atlas.assets", stored.assets, (field, value) => {
    const { id, tally, sites } = checkObject(field, value);
    return {
      asset: assetOf(checkName(`${field}.id`, id)),
      tally: checkList(`${field}.tally`, tally, checkAmount),
      sites: checkList(`${field}.sites`, sites, checkSiteRow),
    };
  });
  return {
    assets,
    paces: checkAmount("atlas.paces", stored.paces),
    seams: Number(stored.seams) || 0,
    viewDistance: optional("atlas.viewDistance", stored.viewDistance, checkAmount) || undefined,
    kinds: checkList("atlas.kinds", stored.kinds, (field, value) => {
      const [kind, ...counts] = checkRow(field, value, 3);
      const [arrivals, meetings] = checkList(field, counts, checkAmount);
      return [checkName(field, kind), { arrivals, meetings }];
    }),
    doors: checkList("atlas.doors", stored.doors, (field, value) =>
      checkList(field, checkRow(field, value, 2), checkSiteRow),
    ),
    steps: checkList("atlas.steps", stored.steps, (field, value) => {
      const step = checkObject(field, value);
      const trail = checkList(`${field}.trail`, step.trail, checkSiteRow);
      const appearances = checkList(`${field}.assets`, step.assets, (name, row) => {
        const [index, runs, paces] = checkList(name, checkRow(name, row, 3), checkAmount);
        if (!assets[index]) throw invalid(`${name}[0]`, "an index into atlas.assets", index);
        return [assets[index].asset, { runs, paces }] as const;
      });
      return [
        checkName(`${field}.key`, step.key),
        {
          runs: Math.max(1, checkAmount(`${field}.runs`, step.runs)),
          paces: checkAmount(`${field}.paces`, step.paces),
          next: optional(`${field}.next`, step.next, checkName),
          trail: trail.map(({ zone, position, extra }) => ({ zone, position, jump: extra > 0 })),
          assets: new Map(appearances),
        },
      ];
    }),
  };
}

function checkRow(field: string, value: unknown, length: number): unknown[] {
  if (Array.isArray(value) && value.length === length) return value;
  throw invalid(field, `an array of ${length}`, value);
}

function checkSiteRow(field: string, value: unknown): ReadSite {
  const [zone, x, y, z, extra] = checkRow(field, value, 5);
  return {
    zone: optional(field, zone, checkName),
    position: checkPoint(field, [x, y, z]),
    extra: checkAmount(field, extra),
  };
}

export function rowOf({ zone, position: [x, y, z] }: Site, extra: number): SiteRow {
  return [zone ?? null, round(x), round(y), round(z), extra];
}

function round(value: number): number {
  return Math.round(value * 1000) / 1000;
}
