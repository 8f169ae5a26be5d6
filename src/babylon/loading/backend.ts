import type { Asset } from "../../core/asset.js";
import type { Backend, FetchJob, Outcome } from "../../core/loading/backend.js";
import type { FileStore } from "../../storage/file-store.js";
import type { Cancel } from "../../util/cancel.js";
import { isPassing, messageOf, QuestCacheError } from "../../util/errors.js";
import type { GltfLoadSpec } from "../interception/load-spec.js";
import { addressOf, sourceOf, type KeyFunction } from "../interception/urls.js";
import type { ModelTemplate } from "../templates/template.js";
import type { FrameBudget } from "./frame-budget.js";
import type { LoadSpecs } from "./load-specs.js";
import type { ModelFetcher } from "./model-fetcher.js";
import { ModelJob } from "./model-job.js";
import { withParseDeadline } from "./parse-deadline.js";
import type { TemplateFactory } from "./template-factory.js";

export interface BackendParts {
  readonly store: FileStore;
  readonly specs: LoadSpecs;
  readonly fetcher: ModelFetcher;
  readonly factory: TemplateFactory;
  readonly frames: FrameBudget;
  readonly key: KeyFunction | undefined;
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

  isOutdated({ id, version }: Asset): boolean {
    const { store } = this.#parts;
    const stored = version !== undefined && store.disk.find(id);
    return (
      !!stored && stored.record.version !== version && !store.isCurrent(stored.record, version)
    );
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
    return () => job.controller.abort();
  }

  store(_asset: Asset, { files }: ModelJob, outcome: Outcome<void>): void {
    this.#parts.store.store(files, outcome);
  }

  discard({ id }: Asset, done: () => void): void {
    void this.#parts.store.discard(id).then(done);
  }

  async #fetch(load: FetchJob<GltfLoadSpec>, controller: AbortController): Promise<ModelJob> {
    const { specs, fetcher, key } = this.#parts;
    const { id, source: written } = load.asset;
    const [requested] = load.requests();
    // A relative URL means something else once the page's own has changed.
    const isAtId = (source: string): boolean => addressOf(source, key)?.key === id;
    const source = requested?.call.source ?? [written ?? id, sourceOf(id)].find(isAtId);
    const address = source !== undefined && addressOf(source, key);
    if (!address) throw new Error("the game's URL settings now lead elsewhere");
    const spec = requested ?? (await specs.guess(source).catch(() => undefined));
    const job = new ModelJob(load, address, spec, controller);
    await fetcher.fetch(job);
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
