import type { Asset } from "../core/asset.js";
import type { AssetDetail } from "./diagnostics/inspection.js";
import type { Host } from "./host.js";

/** Gets a model's later clips and full-size images. True if a template was disposed meanwhile. */
export async function completeTemplates(
  { factory, features }: Host,
  asset: Asset,
  signal: AbortSignal,
): Promise<boolean> {
  const templates = [...factory.templates].filter(({ edition }) => edition.id === asset.id);
  await Promise.all([
    features.files?.packed?.complete(asset, signal),
    features.detail?.complete(templates, signal),
  ]);
  return templates.some(({ disposed }) => disposed);
}

export function detailOf({ core, features }: Host, asset: Asset): AssetDetail | undefined {
  const template = core.templateOf(asset);
  if (!template || !("contents" in template)) return undefined;
  const images = features.detail?.detailOf(template.contents);
  const clips = template.lateClips?.bytesToCome ?? 0;
  const { bytesToCome = 0, bytesWanted = 0 } = images ?? {};
  return { ...images, bytesToCome: bytesToCome + clips, bytesWanted: bytesWanted + clips };
}
