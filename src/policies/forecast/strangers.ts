import type { Asset } from "../../core/asset.js";
import type { PolicyHost } from "../../core/policy.js";
import type { Witness } from "./witness.js";

/** An asset that stands nowhere and was never requested, so that no forecast covers it. */
export interface Stranger {
  readonly asset: Asset;
  /** Of a request, if the player plays for as long again. */
  readonly chance: number;
}

/** A group is taken to have this many more unmet assets, so that a small one proves little. */
const DOUBT = 2;
const MAX_STRANGERS = 32;

/**
 * Judges strangers by their group. Nobody can say which mount will ride by next, but once most
 * mounts have, the others will too. The likeliest come first, and among equals the smallest.
 */
export function findStrangers({ assets, disk }: PolicyHost, { atlas }: Witness): Stranger[] {
  const groups = new Map<string, { met: number; unmet: Asset[] }>();
  for (const asset of assets) {
    if (asset.group === undefined || atlas.sites.isDescribed(asset)) continue;
    const group = groups.get(asset.group) ?? { met: 0, unmet: [] };
    groups.set(asset.group, group);
    if (atlas.tallies.get(asset)?.requests) group.met++;
    else group.unmet.push(asset);
  }
  // A guess by group is not worth evicting anything for.
  const fits = (asset: Asset): boolean =>
    !disk.has(asset) && disk.bytes + disk.bytesOf(asset) <= disk.budget;
  return [...groups.values()]
    .filter(({ met, unmet }) => met > unmet.length)
    .flatMap(({ met, unmet }) => {
      const chance = met / (met + unmet.length + DOUBT);
      return unmet.filter(fits).map((asset) => ({ asset, chance }));
    })
    .sort((a, b) => b.chance - a.chance || a.asset.fileBytes - b.asset.fileBytes)
    .slice(0, MAX_STRANGERS);
}
