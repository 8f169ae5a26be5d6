import type { Asset } from "../core/asset.js";
import type { Host } from "./host.js";
import type { LoadOptions, PrefetchOptions } from "./load-options.js";
import { unlessAborted } from "./loading/abortable.js";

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
  return whilePinned(host, asset, async () => {
    // A pin does not keep a template through `clear` or a lost context.
    for (let isLost = true; isLost;) {
      if (!asset.isSingleUse) await prefetch(host, asset, options);
      const hurry = new AbortController();
      const completing = host.templateCode.module?.completeTemplates(host, asset, hurry.signal);
      if (!completing) return;
      isLost = await unlessAborted(asset, options.signal, completing).finally(() => hurry.abort());
    }
  });
}

async function whilePinned({ core }: Host, asset: Asset, work: () => unknown): Promise<void> {
  core.gpu.pin(asset);
  try {
    await work();
  } finally {
    core.gpu.unpin(asset);
  }
}
