import type { Asset } from "../../core/asset.js";
import type { PolicyHost } from "../../core/policy/policy.js";
import type { PlayHistory } from "../../forecast/play-history.js";

/** An asset that stands nowhere and was never requested, so that no forecast covers it. */
export interface UnseenAsset {
  readonly asset: Asset;
  /** Of a request, if the player plays for as long again. */
  readonly chance: number;
}

/** A group is taken to have this many more unseen assets, so that a small one proves little. */
const PRIOR_UNSEEN = 2;
const MAX_UNSEEN = 32;

/**
 * Judges unseen assets by their group. Nobody can say which mount will ride by next, but once most
 * mounts have, the others will too. The likeliest come first, and among equals the smallest.
 */
export function findUnseenAssets(
  { assets, disk }: PolicyHost,
  { atlas }: PlayHistory,
): UnseenAsset[] {
  const groups = new Map<string, { seen: number; unseen: Asset[] }>();
  for (const asset of assets) {
    if (asset.group === undefined || asset.kind === "part") continue;
    if (atlas.sites.isDescribed(asset)) continue;
    const group = groups.get(asset.group) ?? { seen: 0, unseen: [] };
    groups.set(asset.group, group);
    if (atlas.tallies.get(asset)?.requests) group.seen++;
    else group.unseen.push(asset);
  }
  // A guess by group is not worth evicting anything for.
  const fits = (asset: Asset): boolean =>
    !disk.has(asset) && disk.bytes + disk.bytesOf(asset) <= disk.budget;
  return [...groups.values()]
    .filter(({ seen, unseen }) => seen > unseen.length)
    .flatMap(({ seen, unseen }) => {
      const chance = seen / (seen + unseen.length + PRIOR_UNSEEN);
      return unseen.filter(fits).map((asset) => ({ asset, chance }));
    })
    .sort((a, b) => b.chance - a.chance || a.asset.fileBytes - b.asset.fileBytes)
    .slice(0, MAX_UNSEEN);
}
