import type { Asset } from "../../core/asset.js";
import type { Outcome } from "../../core/loading/backend.js";
import type { PartNeed, PartSource } from "../../packed/part-source.js";
import type { PartRef, PreparedModel } from "../../prepare/prepared-model.js";
import { abortedError, hasCode, isPassing } from "../../util/errors.js";
import { retryLater } from "../../util/retry.js";
import { abortable } from "../loading/abortable.js";
import type { PartQueue } from "./part-queue.js";

export interface LaterPartsOwner {
  readonly queue: PartQueue;
  /** The open reads of all models, by the part's name. */
  readonly readers: Map<string, Set<Outcome<ArrayBuffer>>>;
  /** Aborted when the cache is disposed. */
  readonly signal: AbortSignal;
  assetOf(part: PartRef): Asset;
  isStored(part: PartRef): boolean;
  /** Whether the server of the parts gives other files. */
  isServerUp(): Promise<boolean>;
  loadOriginal(cause: unknown): Promise<PreparedModel>;
}

/** After this many failures, a part is taken to be broken unless its server is down. */
const TRIES = 3;

/** One packed model's way to its later parts, through whatever faults pass. */
export class LaterParts implements PartSource {
  readonly #owner: LaterPartsOwner;
  #original: Promise<PreparedModel> | undefined;

  constructor(owner: LaterPartsOwner) {
    this.#owner = owner;
  }

  read(part: PartRef, need: PartNeed): Promise<ArrayBuffer> {
    const { readers, signal: lifetime } = this.#owner;
    const controller = new AbortController();
    const { signal } = controller;
    for (const other of [lifetime, need.signal]) {
      if (other?.aborted) controller.abort();
      other?.addEventListener("abort", () => controller.abort(), { signal });
    }
    const all = readers.get(part.name) ?? new Set<Outcome<ArrayBuffer>>();
    let own!: Outcome<ArrayBuffer>;
    return new Promise<ArrayBuffer>((resolve, reject) => {
      readers.set(part.name, all.add((own = { resolve, reject })));
      // The others may be waiting for their turn, or pausing after a failure.
      this.#keepTrying(part, { ...need, signal }).then(
        (data) => all.forEach((reader) => reader.resolve(data)),
        (error: unknown) => (signal.aborted ? [own] : all).forEach((one) => one.reject(error)),
      );
    }).finally(() => {
      controller.abort();
      all.delete(own);
      if (all.size === 0) readers.delete(part.name);
    });
  }

  isStored(part: PartRef): boolean {
    return this.#owner.isStored(part);
  }

  /** Those who ask together share one download, and nothing keeps the model afterwards. */
  original(cause: unknown): Promise<PreparedModel> {
    return (this.#original ??= this.#owner
      .loadOriginal(cause)
      .finally(() => (this.#original = undefined)));
  }

  async #keepTrying(part: PartRef, need: PartNeed & { signal: AbortSignal }): Promise<ArrayBuffer> {
    const owner = this.#owner;
    const { signal, onStall } = need;
    let { urgent } = need;
    let wasServerUp = false;
    for (let failures = 1; ; failures++) {
      try {
        return await owner.queue.read(owner.assetOf(part), { urgent, signal });
      } catch (error) {
        if (!isPassing(error)) throw error;
        // Only an urgent read goes to the network when the database is slow.
        urgent ||= hasCode(error, "storage");
        const isServerUp = failures >= TRIES - 1 && (await owner.isServerUp());
        // It has failed between two answers of its server.
        if (isServerUp && wasServerUp) throw error;
        wasServerUp = isServerUp;
        if (failures >= TRIES && !isServerUp && !signal.aborted) onStall?.(error);
        await pause(part, failures - 1, signal);
      }
    }
  }
}

function pause({ name }: PartRef, failures: number, signal: AbortSignal): Promise<void> {
  return abortable({ id: name }, signal, (outcome) => {
    const cancel = retryLater(failures, () => outcome.resolve());
    return () => {
      cancel();
      outcome.reject(abortedError(name));
    };
  });
}
