import type { Asset } from "../../core/asset.js";
import type { PolicyHost, SharpeningPlan, Wish } from "../../core/policy/policy.js";
import type { PlayHistory } from "../../forecast/play-history.js";
import type { AssetForecast } from "./asset-forecast.js";

/** A model that is not yet in view is sharpened at these odds of a request within these paces. */
const AHEAD_CHANCE = 0.5;
const AHEAD_PACES = 2;
/** The player is taken to come this much nearer, in view distances, while a level is on its way. */
const APPROACH = 0.5;
const MAX_SIGHTS = 24;

/** Plans texture levels for the models that the player is walking up to. `wishes` are the prefetches. */
export function sharpeningPlan(
  assets: readonly Asset[],
  wishes: readonly Wish[],
  { gpu, disk }: PolicyHost,
  { nearSites, motion }: PlayHistory,
  forecastOf: (asset: Asset) => AssetForecast,
): SharpeningPlan {
  const sights = assets.flatMap((asset) => {
    const { inView, nearest, fromGoal } = nearSites.proximityOf(asset);
    const isLikely = inView > 0 || forecastOf(asset).chanceWithin(AHEAD_PACES) >= AHEAD_CHANCE;
    if (!gpu.has(asset) || !isLikely || nearest > 1 + AHEAD_PACES) return [];
    // The player walks right up to what stands at the quest's goal.
    const gap = Math.min(Math.max(0, Math.min(nearest, 1) - APPROACH), fromGoal);
    return { asset, nearest, distance: gap * (motion.viewDistance ?? 0) };
  });
  return {
    sights: sights.sort((a, b) => a.nearest - b.nearest).slice(0, MAX_SIGHTS),
    mayShareLink: !wishes.some(({ asset, tier }) => tier === "gpu" && !disk.has(asset)),
  };
}
