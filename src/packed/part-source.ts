import type { PartRef, PreparedModel } from "../prepare/prepared-model.js";

export interface PartNeed {
  /** Whether a player waits for it. Other parts come one at a time, while the link is idle. */
  readonly urgent: boolean;
  readonly signal?: AbortSignal | undefined;
}

/** Where one model's later parts come from. */
export interface PartSource {
  /**
   * Gives a part's checked bytes, from the disk tier or the network. Passing faults are tried again
   * until the signal aborts. Any other rejection means that `original` has to stand in. Reading a
   * part that is on its way joins that download, and can make it urgent.
   */
  read(part: PartRef, need: PartNeed): Promise<ArrayBuffer>;
  isStored(part: PartRef): boolean;
  /** The model as its original file has it. This warns once, and names `cause`. */
  original(cause: unknown): Promise<PreparedModel>;
}
