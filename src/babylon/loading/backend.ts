import type { Asset } from "../../core/asset.js";
import type { Backend, FetchJob, Outcome } from "../../core/loading/backend.js";
import type { FileStore } from "../../storage/file-store.js";
import type { Cancel } from "../../util/cancel.js";
import { isPassing, messageOf, QuestCacheError } from "../../util/errors.js";
import { nextTask } from "../../util/next-task.js";
import type { GltfLoadSpec } from "../interception/load-spec.js";
import { addressOf, fileAddressOf, sourceOf, type KeyFunction } from "../interception/urls.js";
import type { ModelTemplate } from "../templates/template.js";
import type { FrameBudget } from "./frame-budget.js";
import type { LoadSpecs } from "./load-specs.js";
import type { ModelFetcher } from "./model-fetcher.js";
import { ModelJob } from "./model-job.js";
import { withParseDeadline } from "./parse-deadline.js";
import type { TemplateFactory } from "./template-factory.js";
import type { Waits } from "./waits.js";

export interface BackendParts {
  readonly store: FileStore;
  readonly specs: LoadSpecs;
  readonly fetcher: ModelFetcher;
  readonly factory: TemplateFactory;
  readonly frames: FrameBudget;
  readonly waits: Waits;
  readonly key: KeyFunction | undefined;
  /** Resolves once the manifest is read, with what fetches the parts that it names. */
  packed(): Promise<{ fetch(job: ModelJob): Promise<boolean> } | undefined>;
  /** A model was parsed for one use only because a decoder, the worker or some code was missing. */
  onSetback(asset: Asset): void;
}

/** The slow work behind the tiers in a browser. It makes a job of each load, and runs its steps. */
export class BabylonBackend implements Backend<ModelJob, ModelTemplate, GltfLoadSpec> {
  readonly #parts: BackendParts;

  constructor(parts: BackendParts) {
    this.#parts = parts;
  }

  originOf({ id }: Asset): string {
    return id.slice(0, id.indexOf("/", "https://".length));
  }

  isOutdated({ id, version, packedVersion }: Asset): boolean {
    const { store } = this.#parts;
    const record = store.disk.find(id)?.record;
    if (record?.kind === "packed") return record.version !== packedVersion;
    if (!record || version === undefined) return false;
    return record.version !== version && !store.isCurrent(record, version);
  }

  fetch(load: FetchJob<GltfLoadSpec>, outcome: Outcome<ModelJob>): Cancel {
    const controller = new AbortController();
    settle(this.#fetch(load, controller), outcome, "network", load.asset);
    return () => controller.abort();
  }

  /** Babylon cannot stop a parse cleanly, so it runs on and the core disposes what comes of it. */
  parse(
    asset: Asset,
    job: ModelJob,
    requested: GltfLoadSpec | undefined,
    outcome: Outcome<ModelTemplate>,
  ): Cancel {
    const { factory, frames, specs, store } = this.#parts;
    const { signal } = job.controller;
    const turn = (): Promise<void> => frames.turn(() => job.isAwaited() || signal.aborted);
    const parsing = requested
      ? frames.giveWayTo(factory.parse(job, requested))
      : Promise.resolve(job.spec ?? specs.guess(job.address.source)).then((spec) =>
          factory.parse(job, spec, turn),
        );
    const watched = withParseDeadline(parsing, asset).catch((error: unknown) => {
      parsing.then((template) => template.dispose()).catch(() => {});
      // The browser's cache, too, may hold the broken file.
      if (!signal.aborted && !isPassing(error)) store.visit.mustRevalidate.add(asset.id);
      throw error;
    });
    settle(watched, outcome, "parse", asset);
    watched.then(() => job.setback && this.#parts.onSetback(asset)).catch(() => {});
    return () => job.controller.abort();
  }

  store(_asset: Asset, { files }: ModelJob, outcome: Outcome<void>): void {
    this.#parts.store.store(files, outcome);
  }

  discard({ id }: Asset, done: () => void): void {
    void this.#parts.store.discard(id).then(done);
  }

  async #fetch(load: FetchJob<GltfLoadSpec>, controller: AbortController): Promise<ModelJob> {
    const { specs, fetcher, factory, waits, key } = this.#parts;
    const packed = await this.#parts.packed();
    // A prefetch often begins as a request ends, and would lengthen the game's own task.
    if (!load.isAwaited()) await nextTask();
    controller.signal.throwIfAborted();
    const { asset } = load;
    const isModel = asset.kind === "model";
    if (isModel) factory.requestCode();
    const id = isModel ? asset.id : asset.id.replace(/#file$/, "");
    const locate = isModel ? addressOf : fileAddressOf;
    const [requested] = load.requests();
    // A relative URL means something else once the page's own has changed.
    const isAtId = (source: string): boolean => locate(source, key)?.key === id;
    const source = requested?.call.source ?? [asset.source ?? id, sourceOf(id)].find(isAtId);
    const address = source !== undefined && locate(source, key);
    if (!address) throw new Error("the game's URL settings now lead elsewhere");
    const spec =
      requested ?? (isModel ? await specs.guess(source).catch(() => undefined) : undefined);
    const progress = (loaded: number, total: number): void => {
      load.progress(loaded, total);
      waits.advance(asset, loaded, total);
    };
    const job = new ModelJob({ ...load, progress }, address, spec, controller);
    if (!(await packed?.fetch(job))) await fetcher.fetch(job);
    return job;
  }
}

function settle<Value>(
  work: Promise<Value>,
  outcome: Outcome<Value>,
  code: "network" | "parse",
  { id }: Asset,
): void {
  work.then(
    (value) => outcome.resolve(value),
    (cause: unknown) => {
      const message = `Could not ${code === "parse" ? code : "download"} ${id}: ${messageOf(cause)}`;
      const details = { url: id, cause };
      outcome.reject(
        cause instanceof QuestCacheError ? cause : new QuestCacheError(code, message, details),
      );
    },
  );
}
