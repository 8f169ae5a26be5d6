import type { Asset } from "../../core/asset.js";
import type { PolicyHost, Wish } from "../../core/policy.js";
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
  forecastOf(asset: Asset): AssetForecast;
}

/** How many paces before its request an asset is loaded. The later, the surer the forecast. */
const LEAD = { least: 0.6, most: 6, extraForDisk: 30 };
/** An asset that no site announces, such as another player's mount, is loaded on its long odds. */
const UNANNOUNCED = { foreseeable: 0.3, lead: 12, chance: 0.4 };
/** At these odds a stored asset is parsed whatever was spent. Below them none is downloaded early. */
const LIKELY = 0.5;

/** What is worth loading ahead, the most urgent first. Some of it may be held already. */
export function wishesFor(
  assets: readonly Asset[],
  unseen: readonly UnseenAsset[],
  inputs: PlanInputs,
  timing: Timing,
): Wish[] {
  const { host, link, processor } = inputs;
  const backlog = backlogMs(assets, inputs) / timing.paceMs;
  const gpuLead = Math.min(LEAD.least + 1.5 * timing.step + 2 * backlog, LEAD.most);
  // Where loads take next to no time, nothing is gained by downloading early.
  const diskLead = backlog > 0.02 && host.disk.budget > 0 ? gpuLead + LEAD.extraForDisk : 0;
  const toParse = processor.threshold;
  const toDownload = link.threshold;
  const wishes: Wish[] = [];
  for (const asset of assets) {
    const forecast = inputs.forecastOf(asset);
    const stored = host.disk.has(asset);
    const needed = stored ? Math.min(toParse, LIKELY) : Math.max(toParse, toDownload);
    const soon = forecast.chanceWithin(gpuLead) >= needed;
    const sometime =
      stored &&
      forecast.foreseeable < UNANNOUNCED.foreseeable &&
      forecast.chanceWithin(UNANNOUNCED.lead) >= Math.max(1.2 * toParse, UNANNOUNCED.chance);
    if (soon || sometime) wishes.push({ asset, tier: "gpu" });
    if (stored || host.gpu.has(asset)) continue;
    if (forecast.chanceWithin(diskLead) >= Math.max(toDownload, LIKELY)) {
      wishes.push({ asset, tier: "disk" });
    }
  }
  for (const { asset, chance } of unseen) {
    if (chance >= toDownload) wishes.push({ asset, tier: "disk" });
  }
  // The sort is stable, so an asset's wish for the GPU stays ahead of its wish for the disk.
  return wishes.sort((a, b) => inputs.forecastOf(b.asset).gpu - inputs.forecastOf(a.asset).gpu);
}

/** The loading that the next few paces will probably need. The more, the earlier it must begin. */
function backlogMs(assets: readonly Asset[], inputs: PlanInputs): number {
  const { host } = inputs;
  let total = 0;
  for (const asset of assets) {
    const chance = inputs.forecastOf(asset).chanceWithin(4);
    if (chance <= 0.3 || host.gpu.has(asset)) continue;
    total += chance * host.loadMs(asset, host.disk.has(asset) ? "disk" : "network");
  }
  return total;
}
