import type { Asset } from "../core/asset.js";
import type { AssetDetail } from "./diagnostics/inspection.js";
import type { Host } from "./host.js";
import type { LoadOptions, PrefetchOptions } from "./load-options.js";
import { unlessAborted } from "./loading/abortable.js";
import type { SharedTemplate } from "./templates/template.js";

/** Loads an asset into a tier. A file that is not a model can only go to disk. */
export async function prefetch(host: Host, asset: Asset, options: PrefetchOptions): Promise<void> {
  const { signal, priority = 0, tier = "gpu" } = options;
  const { core, listed, waits } = host;
  // The pin keeps the catalog from forgetting the asset meanwhile.
  if (listed) await whilePinned(host, asset, () => listed);
  const goal = asset.kind === "model" ? tier : "disk";
  await waits.run<void>(asset, signal, (outcome) => core.prefetch(asset, goal, priority, outcome));
}

/** Loads a model, with every clip and its images at full size. */
export function complete(host: Host, asset: Asset, options: LoadOptions): Promise<void> {
  const { features } = host;
  return whilePinned(host, asset, async () => {
    let templates: SharedTemplate[];
    do {
      if (!asset.isSingleUse) await prefetch(host, asset, options);
      templates = templatesOf(host, asset);
      const hurry = new AbortController();
      const completing = Promise.all([
        features.files?.packed?.complete(asset, hurry.signal),
        features.detail?.complete(templates, hurry.signal),
      ]);
      await unlessAborted(asset, options.signal, completing).finally(() => hurry.abort());
      // A pin does not keep a template through `clear` or a lost context.
    } while (templates.some(({ disposed }) => disposed));
  });
}

export function detailOf(host: Host, asset: Asset): AssetDetail | undefined {
  const template = host.core.templateOf(asset);
  if (!template || !("contents" in template)) return undefined;
  const images = host.features.detail?.detailOf(template.contents);
  const bytesToCome = (images?.bytesToCome ?? 0) + (template.lateClips?.bytesToCome ?? 0);
  return { ...images, bytesToCome };
}

function templatesOf({ factory }: Host, { id }: Asset): SharedTemplate[] {
  return [...factory.templates].filter(({ edition }) => edition.id === id);
}

async function whilePinned({ core }: Host, asset: Asset, work: () => unknown): Promise<void> {
  core.gpu.pin(asset);
  try {
    await work();
  } finally {
    core.gpu.unpin(asset);
  }
}
