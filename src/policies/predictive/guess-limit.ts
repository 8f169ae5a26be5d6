import type { Asset } from "../../core/asset.js";
import type { TierView, Wish } from "../../core/policy/policy.js";

/** What may be downloaded ahead for a player who has found every model on the device so far. */
const UNASKED_BYTES = 3e6;
/** This much of it is kept for what is nearly sure to be needed. */
const KEPT_BYTES = 1e6;

/**
 * Limits what a returning player downloads and never asks for. The more of a visit's models had to
 * be downloaded, the higher the limit, so a first visit has none to speak of.
 */
export class GuessLimit {
  readonly #served = new Set<Asset>();
  /** Downloads of this visit that no request has followed yet. */
  readonly #unasked = new Set<Asset>();
  #requested = 0;
  #storedEarlier = 0;
  #askedBytes = 0;

  /** Whether nearly all that this visit has asked for was on the device from an earlier one. */
  get isReturning(): boolean {
    return this.#storedEarlier > 0.9 * this.#requested;
  }

  /** Each download that was asked for earns room for two more like it. */
  get room(): number {
    let room = (UNASKED_BYTES * (this.#requested + 1)) / (this.#storedEarlier + 1);
    for (const asset of this.#unasked) room -= asset.fileBytes;
    return room + 2 * this.#askedBytes;
  }

  noteDownload(asset: Asset): void {
    if (!this.#served.has(asset)) this.#unasked.add(asset);
  }

  /** Call it after `noteDownload`, if the request needed one. */
  noteServe(asset: Asset): void {
    if (this.#served.has(asset)) return;
    this.#served.add(asset);
    this.#requested++;
    if (this.#unasked.delete(asset)) this.#askedBytes += asset.fileBytes;
    else this.#storedEarlier++;
  }

  forget(asset: Asset): void {
    this.#served.delete(asset);
    this.#unasked.delete(asset);
  }

  /** Leaves out the downloads that do not fit. The last sure one may exceed the room. */
  filter(wishes: readonly Wish[], disk: TierView, isGuess: (asset: Asset) => boolean): Wish[] {
    let { room } = this;
    const allowed = new Set<Asset>();
    return wishes.filter(({ asset }) => {
      if (disk.has(asset) || allowed.has(asset)) return true;
      if (room <= (isGuess(asset) ? KEPT_BYTES + disk.bytesOf(asset) : 0)) return false;
      room -= disk.bytesOf(asset);
      allowed.add(asset);
      return true;
    });
  }
}
