import { QuestCacheError } from "../../util/errors.js";
import type { Observer } from "../../core/policy/policy.js";
import type { Model, Runtime } from "../../core/ports.js";
import { LinkMonitor } from "./link-monitor.js";
import type { ModelRunner } from "./model-runner.js";
import { modelUrl } from "./runtime-files.js";
import type { RuntimeName, RuntimeOptions } from "./runtime-options.js";

/** Runs models in a worker. Nothing is fetched, not even the code for it, before a policy asks. */
export class BrowserRuntime implements Runtime, Observer {
  readonly #options: RuntimeOptions;
  readonly #lifetime = new AbortController();
  readonly #link = new LinkMonitor(this.#lifetime.signal);
  #starting: Promise<ModelRunner> | undefined;
  #runner: ModelRunner | undefined;

  constructor(options: RuntimeOptions) {
    this.#options = options;
  }

  get name(): RuntimeName | undefined {
    return this.#runner?.name;
  }

  get defaultModel(): string {
    return this.#options.modelUrl ?? modelUrl();
  }

  async read(location: string): Promise<Uint8Array> {
    return (await this.#start()).read(location);
  }

  async open(location: string): Promise<Model> {
    return (await this.#start()).open(location);
  }

  onDemand(requesting: boolean): void {
    this.#link.update({ requesting });
  }

  onPrefetching(prefetching: boolean): void {
    this.#link.update({ prefetching });
  }

  /** Drops onnxruntime's wasm from the device. */
  async clear(): Promise<void> {
    await import("./wasm-store.js").then((store) => store.deleteStoredWasm()).catch(() => {});
  }

  dispose(): void {
    this.#lifetime.abort(new QuestCacheError("disposed", "The cache was disposed."));
    this.#link.update({ requesting: false });
  }

  #start(): Promise<ModelRunner> {
    return (this.#starting ??= import("./model-runner.js").then(
      ({ ModelRunner }) =>
        (this.#runner = new ModelRunner(this.#options, this.#link, this.#lifetime.signal)),
    ));
  }
}
