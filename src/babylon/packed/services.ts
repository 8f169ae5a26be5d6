import type { FileStore } from "../../storage/file-store.js";
import type { QuestCacheError } from "../../util/errors.js";
import type { KeyFunction } from "../interception/urls.js";
import type { FrameBudget } from "../loading/frame-budget.js";
import type { LoadSpecs } from "../loading/load-specs.js";
import type { ModelFetcher } from "../loading/model-fetcher.js";
import type { ModelFiles } from "../loading/model-files.js";
import type { Core } from "../loading/model-source.js";
import type { Waits } from "../loading/waits.js";

/** What a host lends to the code for manifests, files and packed models. */
export interface Services {
  readonly core: Core;
  readonly store: FileStore;
  readonly specs: LoadSpecs;
  readonly fetcher: ModelFetcher;
  readonly files: ModelFiles;
  readonly frames: FrameBudget;
  readonly waits: Waits;
  readonly options: { readonly key?: KeyFunction; readonly workerUrl?: string };
  /** Starts what raises the detail of images. It gives undefined if that code cannot be had. */
  loadDetail(): Promise<unknown>;
  readonly warn: (warning: QuestCacheError) => void;
}
