import type { PartRef, PreparedModel } from "../prepare/prepared-model.js";

export interface PartNeed {
  /** Whether a player waits for it. Other parts come one at a time, while the link is idle. */
  readonly urgent: boolean;
  readonly signal?: AbortSignal | undefined;
  /** Hears that the part keeps failing because its server is down. It is still being tried. */
  readonly onStall?: ((error: unknown) => void) | undefined;
}

/** Where one model's later parts come from. */
export interface PartSource {
  /**
   * Gives a part's checked bytes, from the disk tier or the network. Passing faults are tried again
   * until the signal aborts. Any other rejection means that `original` has to stand in. All reads of
   * a part end together, so a second read can make the first one urgent.
   */
  read(part: PartRef, need: PartNeed): Promise<ArrayBuffer>;
  isStored(part: PartRef): boolean;
  /** The model as its original file has it. This warns once, and names `cause`. */
  original(cause: unknown): Promise<PreparedModel>;
}
