import type { Asset } from "../../core/asset.js";
import type { Context } from "../../core/context.js";
import type { TierName, TierView, Wish } from "../../core/policy/policy.js";

/** What a cache holds and why. The assets and tiers are live views, not to be changed. */
export interface Inspection {
  readonly context: Context;
  /** Every asset that was described, requested or found on disk. */
  readonly assets: readonly Asset[];
  readonly gpu: TierView;
  readonly disk: TierView;
  /** What the policy expects and wants loaded ahead, the most urgent first. */
  readonly wishes: readonly Wish[];
  /** GPU memory of the materials, textures and skeletons that disposed copies have left behind. */
  readonly leftoverBytes: number;
  /** What runs the policy model, if there is one. */
  readonly inference: "builtin" | "onnxruntime" | undefined;
  /** Live copies of the asset, and requests that wait for one. */
  copies(asset: Asset): number;
  /** The policy's few words on why the asset is held. */
  explain(asset: Asset, tier: TierName): string | undefined;
}
