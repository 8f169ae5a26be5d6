import type { Asset } from "../../core/asset.js";
import type { PartNeed, PartSource } from "../../packed/part-source.js";
import type { PartRef, PreparedModel } from "../../prepare/prepared-model.js";
import { abortedError, isPassing } from "../../util/errors.js";
import { retryLater } from "../../util/retry.js";
import { abortable } from "../loading/abortable.js";
import type { PartQueue } from "./part-queue.js";

export interface LaterPartsOwner {
  readonly queue: PartQueue;
  /** Aborted when the cache is disposed. */
  readonly signal: AbortSignal;
  assetOf(part: PartRef): Asset;
  isStored(part: PartRef): boolean;
  /** Whether the server of the parts gives other files. */
  isServerUp(): Promise<boolean>;
  /** A part that someone waits for keeps failing, and is still being tried. */
  onStall(error: unknown): void;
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

  async read(part: PartRef, { urgent, signal: given }: PartNeed): Promise<ArrayBuffer> {
    const owner = this.#owner;
    const controller = new AbortController();
    const { signal } = controller;
    for (const other of [owner.signal, given]) {
      if (other?.aborted) controller.abort();
      other?.addEventListener("abort", () => controller.abort(), { signal });
    }
    let wasServerUp = false;
    try {
      for (let failures = 1; ; failures++) {
        try {
          return await owner.queue.read(owner.assetOf(part), { urgent, signal });
        } catch (error) {
          if (!isPassing(error)) throw error;
          const isServerUp = failures >= TRIES - 1 && (await owner.isServerUp());
          // It has failed between two answers of its server.
          if (isServerUp && wasServerUp) throw error;
          wasServerUp = isServerUp;
          if (urgent && failures >= TRIES && !isServerUp) owner.onStall(error);
          await pause(part, failures - 1, signal);
        }
      }
    } finally {
      controller.abort();
    }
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
