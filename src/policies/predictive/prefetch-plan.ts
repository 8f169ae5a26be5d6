import type { Asset } from "../../core/asset.js";
import type { PolicyHost, Wish } from "../../core/policy/policy.js";
import type { PlayHistory } from "../../forecast/play-history.js";
import type { PrefetchThrottle } from "./prefetch-throttle.js";
import type { AssetForecast } from "./asset-forecast.js";
import type { UnseenAsset } from "./unseen-assets.js";

export interface Timing {
  readonly paceMs: number;
  /** The paces until the next forecast. */
  readonly step: number;
}

export interface PlanInputs {
  readonly host: PolicyHost;
  /** Downloads draw on the link's throttle, and parses on the processor's. */
  readonly link: PrefetchThrottle;
  readonly processor: PrefetchThrottle;
  /** The share of recent time in which a request was waiting that needed no download. */
  readonly parseLoad: number;
  forecastOf(asset: Asset): AssetForecast;
}

/** How many paces before its request an asset is loaded. The later, the surer the forecast. */
const LEAST_LEAD = 0.15;
const LEAD_MARGIN = 0.45;
const MOST_LEAD = 6;
/** How many paces a prefetched template can be expected to stay resident. */
const KEPT = 2;
/** At these odds a stored asset is parsed whatever was spent. */
const LIKELY = 0.5;
/**
 * What an idle link and an idle main thread work on. The leads are long, because a burst needs more
 * than either can deliver once it has begun. The odds are low, because waiting costs more than waste.
 */
const IDLE_DOWNLOAD_LEAD = 30;
const IDLE_DOWNLOAD_CHANCE = 0.2;
const IDLE_PARSE_LEAD = 4;
const IDLE_PARSE_CHANCE = 0.12;
/**
 * The horizons, in paces, to which building moves out as the work that is due grows. It has to
 * start several times its own length early, because the game's frames and the shaders take their share.
 */
const CROWD_HORIZONS = [12, 40];
const CROWD_HEADROOM = 6;
const CROWD_CHANCE = 0.3;
const CROWD_LEAST_MODELS = 6;
/** A load is slow if it takes this share of a pace. */
const SLOW_PACES = 0.005;

/** What is worth loading ahead, the most urgent first. Some of it may be held already. */
export function wishesFor(
  assets: readonly Asset[],
  unseen: readonly UnseenAsset[],
  inputs: PlanInputs,
  timing: Timing,
): Wish[] {
  const { host, link, processor, parseLoad } = inputs;
  const backlog = backlogMs(assets, inputs, IDLE_PARSE_LEAD) / timing.paceMs;
  // Loads that take real time also vary, and so get a margin.
  const margin = Math.min(LEAD_MARGIN, 40 * backlog);
  const gpuLead = Math.min(LEAST_LEAD + margin + 1.5 * timing.step + 2 * backlog, MOST_LEAD);
  const buildLead = buildLeadOf(assets, inputs, timing);
  // Quick loads add up, and the first few of a visit say little of those to come.
  const isDue = (asset: Asset): boolean =>
    needsLoad(host, asset) &&
    inputs.forecastOf(asset).chanceWithin(IDLE_PARSE_LEAD) >= CROWD_CHANCE;
  const isCrowded = assets.filter(isDue).length >= CROWD_LEAST_MODELS;
  // Where a load takes next to no time, nothing is gained by starting it early.
  const isSlow = (asset: Asset, source: "disk" | "network"): boolean =>
    host.disk.budget > 0 && host.loadMs(asset, source) > SLOW_PACES * timing.paceMs;
  // A wasted parse delays the requests behind it, as in any queue by load / (1 - load) times its
  // length. So it saves more waiting than it causes only if its chance is above the load.
  const toParse = Math.max(processor.threshold, parseLoad);
  // A download gives way to requests, so it needs no better odds when they have been waiting.
  const toDownload = (asset: Asset): number =>
    link.thresholdFor(asset.fileBytes, host.loadMs(asset, "network"));
  const wishes: Wish[] = [];
  for (const asset of assets) {
    const forecast = inputs.forecastOf(asset);
    const stored = host.disk.has(asset);
    const merit = meritOf(forecast, gpuLead);
    const soon = stored
      ? merit >= Math.min(toParse, Math.max(LIKELY, parseLoad))
      : merit >= toParse && merit >= toDownload(asset);
    const early =
      stored &&
      (forecast.chanceWithin(IDLE_PARSE_LEAD) >= Math.max(IDLE_PARSE_CHANCE, parseLoad) ||
        forecast.chanceWithin(buildLead) >= Math.max(CROWD_CHANCE, parseLoad)) &&
      (isSlow(asset, "disk") || isCrowded);
    if ((soon || early) && isModel(asset)) wishes.push({ asset, tier: "gpu" });
    if (stored || host.gpu.has(asset)) continue;
    const chance = isSlow(asset, "network")
      ? forecast.chanceWithin(gpuLead + IDLE_DOWNLOAD_LEAD)
      : 0;
    const isLikely = chance >= IDLE_DOWNLOAD_CHANCE && chance >= toDownload(asset);
    if (isLikely || (soon && host.disk.budget > 0)) wishes.push({ asset, tier: "disk" });
  }
  for (const { asset, chance } of unseen) {
    if (chance >= toDownload(asset)) wishes.push({ asset, tier: "disk" });
  }
  // The sort is stable, so an asset's wish for the GPU stays ahead of its wish for the disk.
  return wishes.sort((a, b) => inputs.forecastOf(b.asset).gpu - inputs.forecastOf(a.asset).gpu);
}

/**
 * Loading now gains a hit only if the request comes within the lead, since a later plan can still
 * serve a later one. It is wasted if none comes while it is resident. This is the gain's share.
 */
function meritOf(forecast: AssetForecast, lead: number): number {
  const gain = forecast.chanceWithin(lead);
  const waste = 1 - forecast.chanceWithin(Math.max(lead, KEPT));
  return gain > 0 ? gain / (gain + waste) : 0;
}

/**
 * What stands at the destination of announced travel. It is downloaded `early`, and built then too
 * if there is room to spare. Otherwise building is `due` only when it takes the time that is left.
 */
export function wishesForTravel(
  { travel, now }: PlayHistory,
  host: PolicyHost,
  { paceMs, step }: Timing,
): { due: Wish[]; early: Wish[] } {
  const { gpu, disk } = host;
  const wanted = [...travel.gaps]
    .filter(([asset]) => travel.chanceOnArrival(asset) >= 0.3 && needsLoad(host, asset))
    .sort(([, a], [, b]) => a - b)
    .map(([asset]) => asset);
  const sum = (amountOf: (asset: Asset) => number): number =>
    wanted.reduce((total, asset) => total + amountOf(asset), 0);
  const loadingMs = sum((asset) => host.loadMs(asset, disk.has(asset) ? "disk" : "network"));
  const builds = wanted.map((asset): Wish => ({ asset, tier: isModel(asset) ? "gpu" : "disk" }));
  if (travel.msLeft(now) <= 2 * loadingMs + 1.5 * step * paceMs) return { due: builds, early: [] };
  if (gpu.bytes + sum((asset) => (isModel(asset) ? gpu.bytesOf(asset) : 0)) <= gpu.budget)
    return { due: [], early: builds };
  return { due: [], early: wanted.map((asset) => ({ asset, tier: "disk" })) };
}

/** How many paces ahead stored models must be built, for each to be ready by its deadline. */
function buildLeadOf(assets: readonly Asset[], inputs: PlanInputs, { paceMs }: Timing): number {
  const stored = assets.filter((asset) => inputs.host.disk.has(asset));
  let [lead, nearer] = [IDLE_PARSE_LEAD, IDLE_PARSE_LEAD];
  for (const horizon of CROWD_HORIZONS) {
    if (CROWD_HEADROOM * backlogMs(stored, inputs, horizon) > nearer * paceMs) lead = horizon;
    nearer = horizon;
  }
  return lead;
}

/** The loading that these paces will probably need. The more, the earlier it must begin. */
function backlogMs(assets: readonly Asset[], inputs: PlanInputs, paces: number): number {
  const { host } = inputs;
  let total = 0;
  for (const asset of assets) {
    const chance = inputs.forecastOf(asset).chanceWithin(paces);
    if (chance <= 0.3 || !needsLoad(host, asset)) continue;
    total += chance * host.loadMs(asset, host.disk.has(asset) ? "disk" : "network");
  }
  return total;
}

/** Only models enter the GPU tier. */
export function isModel({ kind = "model" }: Asset): boolean {
  return kind === "model";
}

function needsLoad({ gpu, disk }: PolicyHost, asset: Asset): boolean {
  return !(isModel(asset) ? gpu : disk).has(asset);
}
