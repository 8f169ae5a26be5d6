import type { Asset } from "../core/asset.js";
import type { PolicyHost, TierView } from "../core/policy.js";

/** The milliseconds that one hit saves, for each byte that the asset takes in the tier. */
export function savingPerByte(host: PolicyHost, tier: TierView, asset: Asset): number {
  const source = tier.name === "gpu" && host.disk.has(asset) ? "disk" : "network";
  return host.loadMs(asset, source) / Math.max(1, tier.bytesOf(asset));
}
