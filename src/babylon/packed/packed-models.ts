import type { Asset } from "../../core/asset.js";
import type { PartRef, PreparedModel } from "../../prepare/prepared-model.js";
import type { Address } from "../../storage/records.js";
import { disposedError, hasCode, isPassing } from "../../util/errors.js";
import { messageOf, QuestCacheError } from "../../util/errors.js";
import { retryLater } from "../../util/retry.js";
import { hasLateClips, LateClips } from "../clone/late-clips.js";
import type { GltfLoadSpec } from "../interception/load-spec.js";
import { abortable } from "../loading/abortable.js";
import type { Build, ModelJob } from "../loading/model-job.js";
import type { SharedTemplate } from "../templates/template.js";
import { fetchParts } from "./fetch-parts.js";
import { LaterParts, type LaterPartsOwner } from "./later-parts.js";
import { PartQueue } from "./part-queue.js";
import type { Services } from "./services.js";
import type { UnpackWorker } from "./unpack-worker.js";

/** What a manifest says of the parts. */
export interface PartList {
  /** Gives undefined unless the manifest has packed this very version of the asset. */
  firstPartsOf(asset: Asset): readonly PartRef[] | undefined;
  addressOf(part: PartRef): Address;
  isServerUp(): Promise<boolean>;
}

/** Loads packed models from their first parts, and from their originals where those cannot serve. */
export class PackedModels {
  readonly #services: Services;
  readonly #list: PartList;
  readonly #worker: UnpackWorker;
  readonly #queue: PartQueue;
  readonly #lifetime = new AbortController();
  readonly #readers: LaterPartsOwner["readers"] = new Map();
  /** The clips of every template, by the id of its model. */
  readonly #clips = new Map<LateClips, string>();
  /** The same for templates that are gone, since a game may keep a model's clips without its meshes. */
  readonly #leftClips = new Map<WeakRef<LateClips>, string>();
  /** Those whose clips are still to come in idle time. */
  readonly #incomplete = new Map<LateClips, Asset>();
  #isLoadingClips = false;

  constructor(services: Services, list: PartList, worker: UnpackWorker) {
    this.#services = services;
    this.#list = list;
    this.#worker = worker;
    this.#queue = new PartQueue(services);
    void services.loadDetail();
    const { signal } = this.#lifetime;
    connection()?.addEventListener?.("change", () => void this.#loadClips(), { signal });
  }

  /** Sets the job's files and returns true, unless the asset's original is to be fetched. */
  async fetch(job: ModelJob): Promise<boolean> {
    const { store } = this.#services;
    const { asset, address } = job;
    const { id, kind, version, packedVersion } = asset;
    if (kind === "part") {
      const part = { name: version ?? "", bytes: asset.fileBytes, address };
      job.files = await fetchParts(store, job, [part], { kind, version });
      return true;
    }
    const first = this.#list.firstPartsOf(asset);
    if (!first || !packedVersion || job.spec?.takesParts === false) return false;
    // An original that is on the device is better than any download.
    const stored = (await store.find(id))?.record;
    if (stored && !stored.kind && store.isCurrent(stored, version)) return false;
    try {
      const parts = first.map((part) => ({ ...part, address: this.#list.addressOf(part) }));
      job.files = await fetchParts(store, job, parts, { kind: "packed", version: packedVersion });
      job.unpack = (spec, build) => this.#unpack(job, spec, build);
    } catch (error) {
      // Where nobody waits, the small parts are worth another try.
      if (job.controller.signal.aborted || (isPassing(error) && !job.isAwaited())) throw error;
      await this.#fetchOriginal(job, error);
    }
    return true;
  }

  /** Resolves when all the model's clips have their keys. The signal ends the hurry. */
  complete({ id }: Asset, signal: AbortSignal): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const need = { signal, onStall: reject };
      const work: Promise<unknown>[] = [];
      for (const [clips, owner] of this.#clips) if (owner === id) work.push(clips.complete(need));
      for (const [left, owner] of this.#leftClips) {
        const completing = owner === id && left.deref()?.complete(need);
        // They may be of an earlier release, which must not fail the present one.
        if (completing) work.push(completing.catch(() => this.#leftClips.delete(left)));
      }
      Promise.all(work).then(resolve, reject);
    });
  }

  dispose(): void {
    this.#lifetime.abort();
    this.#queue.dispose();
  }

  async #unpack(job: ModelJob, spec: GltfLoadSpec, build: Build): ReturnType<Build> {
    const { record, loadedBytes } = job.files;
    let cause: unknown;
    try {
      if (spec.takesParts) {
        const first = record.files.map(({ hash }) => loadedBytes.get(hash) as ArrayBuffer);
        const unpacking = this.#worker.call("unpackModel", first);
        const [model, detail] = await Promise.all([unpacking, this.#services.loadDetail()]);
        const parts = this.#laterPartsOf(job.asset, outlineOf(model));
        // Without that code its images would stay small for good.
        const template = detail ? await build(model, parts) : undefined;
        if (template) return this.#addClips(template, model, job.asset, parts);
      }
    } catch (error) {
      if (job.controller.signal.aborted || hasCode(error, "disposed")) throw error;
      cause = error;
    }
    await this.#fetchOriginal(job, cause);
    return undefined;
  }

  /** Without a cause, the parts are sound and it is the load that needs the original. */
  async #fetchOriginal(job: ModelJob, cause: unknown): Promise<void> {
    const { fetcher } = this.#services;
    await fetcher.fetch(job);
    job.unpack = undefined;
    // This has the files stored in place of the parts.
    if (job.files.source === "network") job.files.additions++;
    if (cause !== undefined) this.#giveUp(job.asset, cause);
  }

  /** From now on the model is loaded from its original. */
  #giveUp(asset: Asset, cause: unknown): void {
    const { core, warn } = this.#services;
    const message = `A packed part cannot be used, so ${asset.id} is loaded in full. ${messageOf(cause)}`;
    core.catalog.update(asset, { packedVersion: "" });
    warn(new QuestCacheError("stale", message, { url: asset.id, cause }));
  }

  #laterPartsOf(model: Asset, outline: string): LaterParts {
    const { core, store } = this.#services;
    const list = this.#list;
    return new LaterParts({
      queue: this.#queue,
      readers: this.#readers,
      signal: this.#lifetime.signal,
      assetOf(part) {
        const { key, source } = list.addressOf(part);
        const { name: version, bytes: fileBytes } = part;
        const asset = core.catalog.get(key);
        core.catalog.update(asset, { kind: "part", source, version, fileBytes, partOf: model.id });
        return asset;
      },
      isStored: (part) => !!store.disk.find(list.addressOf(part).key),
      isServerUp: () => list.isServerUp(),
      loadOriginal: (cause) => this.#loadOriginal(model, outline, cause),
    });
  }

  /** The original of a model whose first parts are in use. It must be the one that was packed. */
  async #loadOriginal(asset: Asset, outline: string, cause: unknown): Promise<PreparedModel> {
    const { core, files, specs } = this.#services;
    const { id, packedVersion } = asset;
    if (core.disposed) throw disposedError(id);
    core.catalog.update(asset, { packedVersion: "" });
    const read = (): Promise<ModelJob> =>
      abortable<ModelJob>(asset, undefined, (outcome) => core.readFiles(asset, outcome)).catch(
        (error: unknown) => {
          // The whole server may be failing, so the parts get another chance.
          if (isPassing(error)) core.catalog.update(asset, { packedVersion });
          else this.#giveUp(asset, cause);
          throw error;
        },
      );
    let job = await read();
    // The read has joined a load that was begun with the parts.
    if (job.unpack) job = await read();
    this.#giveUp(asset, cause);
    const model = await files.prepared(job, job.spec ?? (await specs.guess(job.address.source)));
    if (model && job.files.record.version === asset.version && outlineOf(model) === outline)
      return model;
    // A new release was deployed during the visit. Its keys and images would not fit the live copies.
    if (core.templateOf(asset)?.edition.kind === "packed") core.expire(asset);
    const message = `${id} has changed on the server, so it cannot be completed. Load it again.`;
    throw new QuestCacheError("stale", message, { url: id });
  }

  #addClips(
    template: SharedTemplate,
    model: PreparedModel,
    asset: Asset,
    source: LaterParts,
  ): SharedTemplate {
    if (!template.clips || !hasLateClips(model)) return template;
    const clips = (template.lateClips = new LateClips(template.clips, model, {
      source,
      unpack: (data) => this.#worker.call("unpackClips", data),
      url: asset.id,
      warn: this.#services.warn,
    }));
    this.#incomplete.set(clips, asset);
    this.#clips.set(clips, asset.id);
    template.onDispose.add(() => this.#leave(clips, asset));
    void this.#loadClips();
    return template;
  }

  /** Without their template, clips come only when they are started or completed. */
  #leave(clips: LateClips, { id }: Asset): void {
    this.#incomplete.delete(clips);
    this.#clips.delete(clips);
    for (const left of this.#leftClips.keys()) {
      if (!left.deref()?.bytesToCome) this.#leftClips.delete(left);
    }
    if (clips.bytesToCome > 0) this.#leftClips.set(new WeakRef(clips), id);
  }

  /** Fetches a bundle at a time, first for the models that are in a scene. Save-Data stops it. */
  async #loadClips(): Promise<void> {
    if (this.#isLoadingClips) return;
    this.#isLoadingClips = true;
    const { core, frames } = this.#services;
    let failures = 0;
    for (;;) {
      // Stored bundles need no link, and would otherwise be taken in during the loading screen.
      await frames.turn();
      if (this.#incomplete.size === 0 || core.disposed || connection()?.saveData) break;
      const all = [...this.#incomplete];
      const [clips, asset] = all.find(([, other]) => core.copies(other) > 0) ?? all[0];
      const hasMore = await clips.loadNext().catch(async (error: unknown) => {
        if (isPassing(error)) await new Promise<void>((resume) => retryLater(failures++, resume));
        return isPassing(error);
      });
      // Entering it again puts it last, so that the models take turns.
      if (this.#incomplete.delete(clips) && hasMore) this.#incomplete.set(clips, asset);
    }
    this.#isLoadingClips = false;
  }
}

function connection(): (Partial<EventTarget> & { readonly saveData?: boolean }) | undefined {
  return (globalThis.navigator as { connection?: EventTarget } | undefined)?.connection;
}

/** What an original must agree on, for its keys and images to fit. Plain http can check no more. */
function outlineOf({ json, clips, images }: PreparedModel): string {
  return [json.nodes?.length, clips.length, images.length].join();
}
