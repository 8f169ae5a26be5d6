import { abortedError, disposedError, hasCode } from "../../util/errors.js";
import { mayPass } from "../../util/retry.js";
import type { Cancel } from "../../util/tasks.js";
import { AssetMap, type Asset, type Catalog } from "../asset.js";
import type { Observers } from "../policy/observers.js";
import type { TierName } from "../policy/policy.js";
import type { Backend, Clock, FetchJob, Files, LoadSpec, Outcome, Template } from "../ports.js";
import type { Statistics } from "../statistics.js";
import { totalBytes } from "../tiers/charges.js";
import type { Resident, ResidentTemplates, StoredFiles } from "../tiers/contents.js";
import { LoadCosts } from "./load-costs.js";

/** What the scheduler, the prefetcher and the requests of one cache all work on. */
export interface CoreState<F extends Files, T extends Template> {
  readonly catalog: Catalog;
  readonly clock: Clock;
  readonly templates: ResidentTemplates<T>;
  readonly stored: StoredFiles<F>;
  readonly statistics: Statistics;
  readonly observers: Observers;
  readonly disposed: boolean;
}

/** One party's interest in a load: a request or a prefetch, for a template or for the files alone. */
export interface Waiter<F extends Files, T extends Template, R extends LoadSpec> {
  readonly goal: TierName;
  /** False for a prefetch, which goes behind every request. */
  readonly isRequest: boolean;
  /** A request for a template has one. */
  readonly spec?: R;
  readonly priority: number;
  /** One who wants the files alone gets no resident. */
  resolve(files: F, resident: Resident<T> | undefined): void;
  reject(error: unknown): void;
}

/** One asset on its way, and everyone who waits for it. */
interface Load<F extends Files, T extends Template, R extends LoadSpec> {
  readonly asset: Asset;
  waiters: Waiter<F, T, R>[];
  files?: F;
  /** Their `additions` when the disk tier last had them, or -1 if it never has. */
  storedAt: number;
  /** Set when the stored copy failed to parse. */
  diskFailure?: { readonly error: unknown };
  /** Set while all who wait for it asked before a `clear`. Neither tier keeps it then. */
  isCleared?: boolean;
  downloadedShare: number;
  /** When its download began, or last brought bytes. */
  heardAt: number;
  /** Counts backend calls, so that a cancelled call's late answer can be told apart. */
  step: number;
  cancel?: Cancel;
}

/** A policy's prefetch that has been silent for this long may hang, so a request starts it over. */
const SILENT_MS = 3000;

/** Takes each asset through one fetch and one parse per spec, however many waiters it has. */
export class LoadScheduler<F extends Files, T extends Template, R extends LoadSpec> {
  readonly costs = new LoadCosts();
  readonly #core: CoreState<F, T>;
  readonly #backend: Backend<F, T, R>;
  readonly #onChange: () => void;
  readonly #loads = new AssetMap<Load<F, T, R>>();
  readonly #downloads = new Set<Load<F, T, R>>();
  #count = 0;

  /** `onChange` is called when a load has its files, has ended or has lost a waiter. */
  constructor(core: CoreState<F, T>, backend: Backend<F, T, R>, onChange: () => void) {
    this.#core = core;
    this.#backend = backend;
    this.#onChange = onChange;
  }

  get idle(): boolean {
    return this.#count === 0;
  }

  get isDownloading(): boolean {
    return this.#downloads.size > 0;
  }

  isLoading(asset: Asset): boolean {
    return this.#loads.get(asset) !== undefined;
  }

  /** How much of the asset has arrived, from 0 to 1. A stored asset needs no download. */
  downloadedShare(asset: Asset): number {
    const load = this.#loads.get(asset);
    return !load || load.files || this.#core.stored.isCurrent(asset) ? 1 : load.downloadedShare;
  }

  /** Cancelling rejects the waiter with the code `aborted`. The load stops when nobody is left. */
  join(asset: Asset, waiter: Waiter<F, T, R>): Cancel {
    const running = this.#loads.get(asset);
    if (this.#core.disposed) waiter.reject(disposedError(asset.id));
    else if (!running) this.#begin(asset, waiter);
    else {
      const isSilent = this.#core.clock.now() - running.heardAt > SILENT_MS;
      const isWish = running.waiters.every(({ isRequest, priority }) => !isRequest && priority < 0);
      running.waiters.push(waiter);
      running.isCleared = false;
      if (isSilent && isWish) this.restartDownload(asset);
    }
    return () => {
      const load = this.#loads.get(asset);
      if (!load?.waiters.includes(waiter)) return;
      this.#fail(load, abortedError(asset.id), (other) => other === waiter);
    };
  }

  clear(): void {
    for (const load of this.#loads.values()) load.isCleared = true;
  }

  /** Starts the asset's load over, because what it has so far may be out of date. */
  restart(asset: Asset): void {
    const load = this.#loads.get(asset);
    if (!load) return;
    this.#halt(load);
    this.#fetch(load);
  }

  /** The same if it is still downloading, since a better source has turned up. */
  restartDownload(asset: Asset): void {
    if (this.downloadedShare(asset) < 1) this.restart(asset);
  }

  loading(): Asset[] {
    return this.#loads.values().map((load) => load.asset);
  }

  rejectAll(): void {
    for (const load of this.#loads.values()) this.#fail(load, disposedError(load.asset.id));
  }

  #begin(asset: Asset, waiter: Waiter<F, T, R>): void {
    const load: Load<F, T, R> = {
      asset,
      waiters: [waiter],
      storedAt: 0,
      downloadedShare: 0,
      heardAt: 0,
      step: 0,
    };
    this.#loads.set(asset, load);
    this.#count++;
    this.#fetch(load);
  }

  #fetch(load: Load<F, T, R>): void {
    const { catalog, clock, statistics } = this.#core;
    const { asset } = load;
    load.files = undefined;
    load.downloadedShare = 0;
    if (load.diskFailure || !this.#core.stored.isCurrent(asset)) this.#downloads.add(load);
    const askedAt = (load.heardAt = clock.now());
    let began: number | undefined;
    let downloaded = 0;
    const progress = (loaded: number, total: number): void => {
      if (loaded <= downloaded) return;
      statistics.downloadedBytes += loaded - downloaded;
      downloaded = loaded;
      load.heardAt = clock.now();
      load.downloadedShare = loaded / (total || asset.fileBytes || Infinity);
    };
    const isAwaited = (): boolean => load.waiters.some(({ isRequest }) => isRequest);
    const foremost = (): Waiter<F, T, R>[] =>
      isAwaited() ? load.waiters.filter(({ isRequest }) => isRequest) : load.waiters;
    const job: FetchJob<R> = {
      asset,
      diskFailure: load.diskFailure,
      isAwaited,
      progress,
      requests: () => load.waiters.flatMap(({ spec }) => spec ?? []),
      priority: () => Math.max(...foremost().map(({ priority }) => priority)),
      onStart: () => void (began ??= clock.now()),
      restart: () => this.#loads.get(asset) === load && this.restart(asset),
    };
    this.#call<F>(load, (outcome) => this.#backend.fetch(job, outcome), {
      resolve: (files) => {
        const fileBytes = files.fileBytes ?? totalBytes(files.charges);
        catalog.update(asset, { fileBytes, isUnstorable: !files.storable && !files.failure });
        this.costs.noteFetch(files.source, fileBytes, clock.now() - (began ?? askedAt));
        load.files = files;
        load.storedAt = files.source === "network" ? -1 : 0;
        this.#downloads.delete(load);
        // Files are normally stored once they have parsed, so that a broken download is never kept.
        if (load.waiters.every(wantsDiskOnly)) this.#store(load);
        const served = this.#detach(load, wantsDiskOnly);
        for (const waiter of served) waiter.resolve(files, undefined);
        this.#carryOn(load);
      },
      reject: (error) => this.#fail(load, load.diskFailure ? load.diskFailure.error : error),
    });
  }

  #parse(load: Load<F, T, R>): void {
    const { catalog, clock, templates } = this.#core;
    const { asset, files } = load;
    if (!files) return;
    const stopTimer = this.costs.startParse(clock);
    const leader = load.waiters.find((waiter) => waiter.spec) ?? load.waiters[0];
    const sharesWithLeader = (waiter: Waiter<F, T, R>, key: string | undefined): boolean =>
      waiter === leader || !waiter.spec || (key !== undefined && waiter.spec.key === key);

    this.#call<T>(
      load,
      (outcome) => {
        const cancel = this.#backend.parse(asset, files, leader.spec, outcome);
        return () => (stopTimer(), cancel());
      },
      {
        resolve: (template) => {
          const ms = stopTimer();
          this.costs.noteParse(asset, ms);
          catalog.update(asset, {
            gpuBytes: totalBytes(template.charges),
            fileBytes: files.fileBytes,
            // A request with hooks of its own says nothing about what other loads would give.
            isSingleUse:
              (leader.spec && leader.spec.key === undefined) || files.failure
                ? undefined
                : template.key === undefined,
            parseMs: asset.parseMs || ms,
            // A prefetch's time only stands in for a request's.
            workMs: leader.spec
              ? Math.min(asset.workMs ?? ms, 2 * ms) / 2 + ms / 2
              : (asset.workMs ?? template.workMs ?? ms),
          });
          this.#store(load);
          const served = this.#detach(load, (waiter) => sharesWithLeader(waiter, template.key));
          templates.install(asset, template, (resident) => {
            for (const waiter of served) waiter.resolve(files, resident);
          });
          if (load.isCleared) templates.retire(asset);
          this.#carryOn(load);
        },
        reject: (error) => {
          stopTimer();
          // A stored copy is not to blame for a decoder that did not arrive. Only a player is
          // worth a download while the database is slow.
          const mayBeDamaged = hasCode(error, "storage") ? !!leader.spec : !mayPass(error);
          if (files.source === "disk" && !load.diskFailure && mayBeDamaged) {
            load.diskFailure = { error };
            this.restart(asset);
            return;
          }
          if (load.diskFailure && load.storedAt < 0 && mayBeDamaged)
            this.#core.stored.discard(asset);
          const failed = this.#detach(load, (waiter) => sharesWithLeader(waiter, leader.spec?.key));
          for (const waiter of failed) waiter.reject(error);
          this.#carryOn(load);
        },
      },
      (template) => template.dispose(),
    );
  }

  /** Makes one backend call for the load. An answer that comes after a halt goes to `drop`. */
  #call<Value>(
    load: Load<F, T, R>,
    start: (outcome: Outcome<Value>) => Cancel,
    outcome: Outcome<Value>,
    drop?: (value: Value) => void,
  ): void {
    const step = ++load.step;
    const answer = (): boolean => {
      if (load.step !== step) return false;
      load.step++;
      load.cancel = undefined;
      return true;
    };
    const cancel = start({
      resolve: (value) => (answer() ? outcome.resolve(value) : drop?.(value)),
      reject: (error) => (answer() ? outcome.reject(error) : undefined),
    });
    if (load.step === step) load.cancel = cancel;
  }

  #store(load: Load<F, T, R>): void {
    const additions = load.files?.additions ?? 0;
    if (load.isCleared) return;
    if (load.files && additions !== load.storedAt) this.#core.stored.offer(load.asset, load.files);
    load.storedAt = additions;
  }

  /** Takes waiters off the load before they are answered, so that an answer can start a new one. */
  #detach(load: Load<F, T, R>, test: (waiter: Waiter<F, T, R>) => boolean): Waiter<F, T, R>[] {
    const detached = load.waiters.filter(test);
    if (detached.length === load.waiters.length) this.#end(load);
    else if (detached.length > 0) load.waiters = load.waiters.filter((waiter) => !test(waiter));
    return detached;
  }

  #carryOn(load: Load<F, T, R>): void {
    // An answer to a waiter may have started the load over.
    if (load.waiters.length > 0 && !load.cancel) this.#parse(load);
    this.#onChange();
  }

  #fail(load: Load<F, T, R>, error: unknown, test: (waiter: object) => boolean = () => true): void {
    for (const waiter of this.#detach(load, test)) waiter.reject(error);
    this.#onChange();
  }

  #end(load: Load<F, T, R>): void {
    if (this.#loads.get(load.asset) !== load) return;
    load.waiters = [];
    this.#loads.delete(load.asset);
    this.#count--;
    this.#halt(load);
  }

  #halt(load: Load<F, T, R>): void {
    const { cancel } = load;
    load.step++;
    load.cancel = undefined;
    cancel?.();
    this.#downloads.delete(load);
  }
}

function wantsDiskOnly(waiter: { goal: string }): boolean {
  return waiter.goal === "disk";
}
