import { AssetMap } from "../core/asset-map.js";
import type { Asset, AssetFacts } from "../core/asset.js";
import type { Backend, FetchJob, Files, Outcome, LoadSpec, Template } from "../core/backend.js";
import { NOTHING_TO_CANCEL, type Cancel, type Clock } from "../core/ports.js";
import type { DeviceProfile } from "../core/profiles.js";
import { SharedResource } from "./shared-resource.js";

/** Every simulated request parses its asset the same way. */
export const SPEC: LoadSpec = { key: "" };

// Full-speed costs, fitted to a 140 kB prop and a 3.6 MB character in Chromium.
const READ = { fixedMs: 2, bytesPerMs: 50_000 };
const PARSE = { fixedMs: 110, bytesPerMs: 15_000 };

interface Truth {
  readonly fileBytes: number;
  readonly parseMs: number | undefined;
  readonly template: Template;
}

/** Stands in for the network, the disk and the parser. Without a profile, loads take no time. */
export class SimulatedDevice implements Backend<Files, Template, LoadSpec> {
  readonly #clock: Clock;
  readonly #isStored: (asset: Asset) => boolean;
  readonly #factsOf: (id: string) => AssetFacts;
  readonly #truths = new AssetMap<Truth>();
  readonly #hardware:
    { profile: DeviceProfile; link: SharedResource; processor: SharedResource } | undefined;

  constructor(
    clock: Clock,
    profile: DeviceProfile | undefined,
    isStored: (asset: Asset) => boolean,
    factsOf: (id: string) => AssetFacts,
  ) {
    this.#clock = clock;
    this.#isStored = isStored;
    this.#factsOf = factsOf;
    this.#hardware = profile && {
      profile,
      link: new SharedResource(clock, profile.bitsPerSecond / 8000),
      processor: new SharedResource(clock, 1 / profile.cpuSlowdown),
    };
  }

  /** Sets what the asset really weighs. The cache's own record is overwritten as it measures. */
  define(asset: Asset, facts: AssetFacts): void {
    const known = this.#truths.get(asset);
    const fileBytes = facts.fileBytes ?? known?.fileBytes;
    const gpuBytes = facts.gpuBytes ?? known?.template.parts[0].bytes;
    if (fileBytes === undefined || gpuBytes === undefined) return;
    this.#truths.set(asset, {
      fileBytes,
      parseMs: facts.parseMs ?? known?.parseMs,
      template: { parts: [{ bytes: gpuBytes }], key: SPEC.key, dispose() {} },
    });
  }

  fetch(job: FetchJob, outcome: Outcome<Files>): Cancel {
    if (!this.#truths.get(job.asset)) this.define(job.asset, this.#factsOf(job.asset.id));
    const bytes = this.#truths.get(job.asset)?.fileBytes;
    if (bytes === undefined) {
      outcome.reject(new Error(`The trace gives no sizes for ${job.asset.id}.`));
      return NOTHING_TO_CANCEL;
    }
    const source = this.#isStored(job.asset) ? "disk" : "network";
    const files: Files = { source, parts: [{ bytes }], storable: true };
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
    let cancel = this.#clock.after(profile.roundTripMs, () => {
      cancel = link.use(bytes, finish, (left) => job.progress(Math.round(bytes - left), bytes));
    });
    return () => cancel();
  }

  parse(asset: Asset, _files: Files, _recipe: unknown, outcome: Outcome<Template>): Cancel {
    const truth = this.#truths.get(asset);
    if (truth && this.#hardware) {
      const ms = truth.parseMs ?? PARSE.fixedMs + truth.fileBytes / PARSE.bytesPerMs;
      return this.#hardware.processor.use(ms, () => outcome.resolve(truth.template));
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
