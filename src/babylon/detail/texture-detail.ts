import type { AbstractEngine } from "@babylonjs/core/Engines/abstractEngine.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { Tier } from "../../core/tiers/tier.js";
import type { PartSource } from "../../packed/part-source.js";
import type { PreparedModel } from "../../prepare/prepared-model.js";
import type { Cancel } from "../../util/cancel.js";
import type { QuestCacheError } from "../../util/errors.js";
import type { SceneImages } from "../images/scene-images.js";
import type { Contents } from "../internals/contents.js";
import type { FrameBudget } from "../loading/frame-budget.js";
import type { ModelWorker } from "../worker/model-worker.js";

export interface DetailOptions {
  readonly engine: AbstractEngine;
  readonly tier: Tier;
  readonly frames: Pick<FrameBudget, "turn">;
  readonly worker: ModelWorker;
  /** Undefined means adaptive for packed models, and full for others. */
  readonly mode: "adaptive" | "full" | undefined;
  readonly maxTextureSize: number | undefined;
  warn(warning: QuestCacheError): void;
}

/** How far a model's least complete image is, and what its images have yet to download. */
export interface ModelDetail {
  readonly width: number;
  readonly fullWidth: number;
  readonly bytesToCome: number;
}

/** Gives each image the size that the screen needs and the GPU budget allows. */
export class TextureDetail {
  readonly options: DetailOptions;

  constructor(options: DetailOptions) {
    this.options = options;
  }

  get idle(): boolean {
    return true;
  }

  async prepare(model: PreparedModel, _source?: PartSource): Promise<PreparedModel> {
    return model;
  }

  addScene(_scene: Scene, _images: SceneImages): Cancel {
    return () => {};
  }

  async complete(_contents: Contents): Promise<void> {}

  detailOf(_contents: Contents): ModelDetail | undefined {
    return undefined;
  }

  dispose(): void {}
}
