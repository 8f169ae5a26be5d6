import type { Asset } from "../../core/asset.js";
import type { Outcome } from "../../core/loading/backend.js";
import type { PartNeed } from "../../packed/part-source.js";
import { removeItem } from "../../util/arrays.js";
import type { Cancel } from "../../util/cancel.js";
import { abortedError } from "../../util/errors.js";
import { abortable } from "../loading/abortable.js";
import type { ModelJob } from "../loading/model-job.js";
import type { Services } from "./services.js";

/** A policy may have minutes of downloads ahead, and what is in view must not stay blurred for them. */
const MAX_WAIT_FOR_PREFETCH_MS = 8000;
/** A game's next request often follows its last one at once, so the link has to be idle this long. */
const LOOK_MS = 30;
/** Of a server's six connections, this leaves one for the part in idle time and one for a load. */
const MAX_URGENT = 4;

/** Gives later parts their turn on the link: one at a time, behind requests and prefetches. */
export class PartQueue {
  readonly #services: Services;
  readonly #waiting: Outcome<void>[] = [];
  readonly #waitingUrgently: (() => void)[] = [];
  readonly #stop: Cancel;
  #urgentCount = 0;
  #isDownloading = false;
  #prefetchingSince = Infinity;
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(services: Services) {
    this.#services = services;
    this.#stop = services.core.observe({
      onDemand: () => this.#lookAgain(),
      onPrefetching: (running) => {
        this.#prefetchingSince = running ? Date.now() : Infinity;
        this.#lookAgain();
      },
    });
  }

  /** One try at a part's bytes. Every read must be aborted before the queue is disposed. */
  async read(part: Asset, { urgent, signal }: PartNeed): Promise<ArrayBuffer> {
    const { core, waits } = this.#services;
    const readFiles = (): Promise<ModelJob> =>
      abortable<ModelJob>(part, signal, (outcome) => core.readFiles(part, outcome));
    let job: ModelJob;
    if (urgent) {
      job = await waits.run(part, signal, (outcome) => this.#request(part, outcome));
    } else if (core.isStored(part)) {
      job = await readFiles();
    } else {
      await abortable<void>(part, signal, (outcome) => this.#awaitTurn(part, outcome));
      job = await readFiles().finally(() => {
        this.#isDownloading = false;
        this.#lookAgain(0);
      });
    }
    const { record, loadedBytes } = job.files;
    return loadedBytes.get(record.files[0].hash) as ArrayBuffer;
  }

  dispose(): void {
    this.#stop();
    clearTimeout(this.#timer);
  }

  #request(part: Asset, outcome: Outcome<ModelJob>): Cancel {
    const { core } = this.#services;
    if (core.isStored(part)) return core.requestFiles(part, {}, outcome);
    let cancel: Cancel | undefined;
    const end = (): void => {
      this.#urgentCount--;
      this.#waitingUrgently.shift()?.();
    };
    const start = (): void => {
      this.#urgentCount++;
      cancel = core.requestFiles(
        part,
        {},
        {
          resolve: (job) => (outcome.resolve(job), end()),
          reject: (error) => (outcome.reject(error), end()),
        },
      );
    };
    if (this.#urgentCount < MAX_URGENT) start();
    else this.#waitingUrgently.push(start);
    return () => {
      if (removeItem(this.#waitingUrgently, start)) outcome.reject(abortedError(part.id));
      else cancel?.();
    };
  }

  #awaitTurn({ id }: Asset, outcome: Outcome<void>): Cancel {
    this.#waiting.push(outcome);
    this.#lookAgain();
    return () => removeItem(this.#waiting, outcome) && outcome.reject(abortedError(id));
  }

  #lookAgain(ms = LOOK_MS): void {
    clearTimeout(this.#timer);
    if (this.#waiting.length === 0 || this.#isDownloading || this.#services.core.hasDemand) return;
    const dueMs = this.#prefetchingSince + MAX_WAIT_FOR_PREFETCH_MS - Date.now();
    this.#timer = setTimeout(
      () => {
        const next = this.#waiting.shift();
        this.#isDownloading = !!next;
        next?.resolve();
      },
      dueMs === Infinity ? ms : Math.max(ms, dueMs),
    );
  }
}
