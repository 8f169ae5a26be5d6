import type { Asset } from "../core/asset.js";
import type { Part } from "../core/loading/backend.js";
import { hashBytes } from "../util/hash.js";
import type { TierView } from "../core/policy/policy.js";
import type { AssetEvent, SharedPart } from "./events.js";

export interface Tiers {
  readonly gpu?: TierView;
  readonly disk?: TierView;
}

/** An asset that was never loaded has no measured size, so it is taken to be like the others. */
export function assetLines(
  assets: readonly Asset[],
  { gpu, disk }: Tiers,
  base: string | undefined,
): AssetEvent[] {
  const loaded = assets.filter((asset) => asset.gpuBytes > 0);
  const mean = (amountOf: (asset: Asset) => number): number =>
    loaded.reduce((sum, asset) => sum + amountOf(asset), 0) / loaded.length;
  const [gpuParts, fileParts] = [gpu, disk].map((tier) => sharedParts(loaded, tier));
  const ownBytes = (asset: Asset): number => asset.gpuBytes - sum(gpuParts.get(asset), "bytes");
  const heapOf = (asset: Asset): number => sum(gpu?.partsOf(asset), "heapBytes");
  const [meanFile, meanGpu] = [mean(({ fileBytes }) => fileBytes) || 1, mean(ownBytes) || 1];
  const [meanHeap, meanWork] = [mean(heapOf), mean(({ workMs = 0 }) => workMs)];
  return assets.map((asset) => {
    const { id, group, sites, fileBytes, gpuBytes, parseMs, workMs } = asset;
    return {
      type: "asset",
      id: relativeId(id, base),
      fileBytes: Math.round(fileBytes || meanFile),
      gpuBytes: Math.round(gpuBytes || ((fileBytes || meanFile) * meanGpu) / meanFile),
      heapBytes: Math.round(gpuBytes ? heapOf(asset) : meanHeap) || undefined,
      parseMs: Math.round(parseMs) || undefined,
      workMs: Math.round(10 * (workMs ?? meanWork)) / 10 || undefined,
      gpuParts: gpuParts.get(asset),
      fileParts: fileParts.get(asset),
      group,
      sites: sites.length > 0 ? sites : undefined,
    };
  });
}

function sharedParts(assets: readonly Asset[], tier?: TierView): Map<Asset, SharedPart[]> {
  const owners = new Map<unknown, Map<Asset, Part>>();
  for (const asset of assets) {
    for (const part of tier?.partsOf(asset) ?? []) {
      if (part.key === undefined) continue;
      owners.set(part.key, (owners.get(part.key) ?? new Map<Asset, Part>()).set(asset, part));
    }
  }
  const shared = new Map<Asset, SharedPart[]>();
  for (const [key, parts] of owners) {
    for (const [asset, { bytes, heapBytes }] of parts.size > 1 ? parts : []) {
      // Keys come from content, so they hold across recordings.
      const name = hashBytes(new TextEncoder().encode(String(key)));
      shared.set(asset, [...(shared.get(asset) ?? []), { key: name, bytes, heapBytes }]);
    }
  }
  return shared;
}

function sum(parts: readonly Part[] | undefined, field: "bytes" | "heapBytes"): number {
  return (parts ?? []).reduce((total, part) => total + (part[field] ?? 0), 0);
}

/** Leaves out the page's own address, so that what is learned on a dev server holds in production. */
export function relativeId(id: string, base: string | undefined): string {
  if (!base?.startsWith("http")) return id;
  const { href: folder, origin } = new URL(".", base);
  if (!id.startsWith(`${origin}/`)) return id;
  const relative = id.startsWith(folder) ? id.slice(folder.length) : id.slice(origin.length);
  return new URL(relative, base).href === id ? relative : id;
}
