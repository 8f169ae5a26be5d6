import { AssetMap, type Asset, type AssetFacts } from "../core/asset.js";
import type {
  Backend,
  Charge,
  Clock,
  FetchJob,
  Files,
  LoadSpec,
  Outcome,
  Template,
} from "../core/ports.js";
import { NOTHING_TO_CANCEL, type Cancel } from "../util/tasks.js";
import type { DeviceProfile } from "../util/profiles.js";
import type { Measures, SharedPart } from "../trace/events.js";
import { DownloadOrder } from "./download-order.js";
import { SharedResource } from "./shared-resource.js";

/** Every simulated request parses its asset the same way. */
export const SPEC: LoadSpec = { key: "" };

// Full-speed costs, fitted to a 140 kB prop and a 3.6 MB character in Chromium.
const READ = { fixedMs: 2, bytesPerMs: 50_000 };
const PARSE = { fixedMs: 110, bytesPerMs: 15_000 };
/** Even a hit has to be copied and its materials made ready. That grows with the template's heap. */
const COPY = { fixedMs: 2, heapBytesPerMs: 1_000_000 };
/** As in the browser, a parse that nobody waits for runs in steps, and rests while a request's runs. */
const STEP = { ms: 4, restMs: 8, mostRests: 25 };

export type Facts = AssetFacts & Measures;

interface Truth {
  readonly facts: Facts;
  readonly fileBytes: number;
  readonly fileCharges: readonly Charge[];
  readonly template: Template;
}

/** Stands in for the network, the disk and the parser. Without a profile, loads take no time. */
export class SimulatedDevice implements Backend<Files, Template, LoadSpec> {
  /** The keys of shared files that the device has, and so does not download again. */
  readonly sharedFiles = new Set<unknown>();
  readonly #clock: Clock;
  readonly #isStored: (asset: Asset) => boolean;
  readonly #factsOf: (id: string) => Facts;
  readonly #gpuCharge: (part: SharedPart) => Charge;
  readonly #truths = new AssetMap<Truth>();
  readonly #downloads = new DownloadOrder();
  readonly #jobs = new WeakMap<Files, FetchJob>();
  /** The parses under way that a request waits for. */
  readonly #awaited = new Set<Files>();
  readonly #hardware:
    { profile: DeviceProfile; link: SharedResource; processor: SharedResource } | undefined;

  constructor(
    clock: Clock,
    profile: DeviceProfile | undefined,
    isStored: (asset: Asset) => boolean,
    factsOf: (id: string) => Facts,
    gpuCharge: (part: SharedPart) => Charge,
  ) {
    this.#gpuCharge = gpuCharge;
    this.#clock = clock;
    this.#isStored = isStored;
    this.#factsOf = factsOf;
    this.#hardware = profile && {
      profile,
      link: new SharedResource(clock, profile.bitsPerSecond / 8000),
      processor: new SharedResource(clock, 1 / profile.cpuSlowdown),
    };
  }

  /**
   * Sets what the asset really weighs, since the cache's own record is overwritten as it measures.
   * Returns what its files take on disk, if the sizes are known.
   */
  define(asset: Asset, given: Facts): readonly Charge[] | undefined {
    const known = this.#truths.get(asset)?.facts;
    const changes = known && Object.entries(given).filter(([, value]) => value !== undefined);
    const facts: Facts = changes ? { ...known, ...Object.fromEntries(changes) } : given;
    const { fileBytes, gpuBytes, heapBytes } = facts;
    if (fileBytes === undefined || gpuBytes === undefined) return undefined;
    const { gpuParts = [] } = facts;
    const charges = [ownCharge(gpuParts, gpuBytes, heapBytes), ...gpuParts.map(this.#gpuCharge)];
    const fileCharges = [ownCharge(facts.fileParts ?? [], fileBytes), ...(facts.fileParts ?? [])];
    const slowdown = this.#hardware?.profile.cpuSlowdown ?? 0;
    const copyMs = heapBytes ? (COPY.fixedMs + heapBytes / COPY.heapBytesPerMs) * slowdown : 0;
    this.#truths.set(asset, {
      facts,
      fileBytes,
      fileCharges,
      template: { charges, key: SPEC.key, copyMs, dispose() {} },
    });
    return fileCharges;
  }

  fetch(job: FetchJob, outcome: Outcome<Files>): Cancel {
    if (!this.#truths.get(job.asset)) this.define(job.asset, this.#factsOf(job.asset.id));
    const truth = this.#truths.get(job.asset);
    if (!truth) {
      outcome.reject(new Error(`The trace gives no sizes for ${job.asset.id}.`));
      return NOTHING_TO_CANCEL;
    }
    const source = this.#isStored(job.asset) ? "disk" : "network";
    const { fileCharges: charges, fileBytes } = truth;
    const files: Files = { source, charges, storable: true };
    this.#jobs.set(files, job);
    let bytes = fileBytes;
    for (const { key, bytes: shared } of charges) {
      if (key === undefined) continue;
      if (this.sharedFiles.has(key) && source === "network") bytes = Math.max(0, bytes - shared);
      this.sharedFiles.add(key);
    }
    if (!this.#hardware) {
      if (source === "network") job.progress(bytes, bytes);
      outcome.resolve(files);
      return NOTHING_TO_CANCEL;
    }
    const { profile, link } = this.#hardware;
    const finish = (): void => outcome.resolve(files);
    if (source === "disk") {
      const ms = (READ.fixedMs + bytes / READ.bytesPerMs) * profile.cpuSlowdown;
      return this.#clock.after(ms, finish);
    }
    const end = this.#downloads.add(job, () => {
      const report = (left: number): void => job.progress(Math.round(bytes - left), bytes);
      let cancel = this.#clock.after(profile.roundTripMs, () => {
        cancel = link.use(bytes, () => ((cancel = NOTHING_TO_CANCEL), end(), finish()), report);
      });
      return () => cancel();
    });
    return end;
  }

  parse(asset: Asset, files: Files, _spec: unknown, outcome: Outcome<Template>): Cancel {
    const truth = this.#truths.get(asset);
    if (truth && this.#hardware) {
      const { workMs, parseMs } = truth.facts;
      const ms = workMs ?? parseMs ?? PARSE.fixedMs + truth.fileBytes / PARSE.bytesPerMs;
      const { processor, profile } = this.#hardware;
      let cancel: Cancel;
      const work = (left: number): void => {
        const isAwaited = this.#jobs.get(files)?.isAwaited();
        const step = isAwaited ? left : STEP.ms / profile.cpuSlowdown;
        if (isAwaited) this.#awaited.add(files);
        cancel = processor.use(Math.min(step, left), () => {
          this.#awaited.delete(files);
          if (left <= step) outcome.resolve(truth.template);
          else rest(left - step, STEP.mostRests);
        });
      };
      const rest = (left: number, rests: number): void => {
        const mayGoOn = this.#awaited.size === 0 || this.#jobs.get(files)?.isAwaited();
        if (mayGoOn || rests === 0) work(left);
        else cancel = this.#clock.after(STEP.restMs, () => rest(left, rests - 1));
      };
      work(ms);
      return () => (this.#awaited.delete(files), cancel());
    }
    if (truth) outcome.resolve(truth.template);
    return NOTHING_TO_CANCEL;
  }

  store(_asset: Asset, _files: Files, outcome: Outcome<void>): void {
    outcome.resolve();
  }

  discard(_asset: Asset, done: () => void): void {
    done();
  }
}

/** What is left of an asset's sizes beside its shared parts. */
function ownCharge(shared: readonly Charge[], bytes: number, heapBytes = 0): Charge {
  for (const part of shared) {
    bytes = Math.max(0, bytes - part.bytes);
    heapBytes = Math.max(0, heapBytes - (part.heapBytes ?? 0));
  }
  return { bytes, heapBytes };
}
