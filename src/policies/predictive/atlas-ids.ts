import type { Asset } from "../../core/asset.js";
import { hasCode, QuestCacheError } from "../../util/errors.js";

/** An atlas may be this many missing files ahead of its hits before it is doubted. */
const TOLERANCE = 3;

/** Stops the prefetching of ids that only an atlas knows, once they prove not to be the game's URLs. */
export class AtlasIds {
  readonly #unconfirmed = new Set<Asset>();
  readonly #missing = new Set<Asset>();
  #confirmed = 0;
  #warned = false;

  add(asset: Asset): void {
    if (asset.fileBytes === 0) this.#unconfirmed.add(asset);
    else this.#confirmed++;
  }

  /** The game has named the asset, or its file has arrived. */
  confirm(asset: Asset): void {
    this.#missing.delete(asset);
    if (this.#unconfirmed.delete(asset)) this.#confirmed++;
  }

  allows(asset: Asset): boolean {
    return !this.#unconfirmed.has(asset) || !(this.#missing.has(asset) || this.#isDoubted);
  }

  /** Gives a warning the first time that the atlas is doubted. */
  noteFailure(asset: Asset, error: unknown): QuestCacheError | undefined {
    // A single-page app's server answers a missing file with its HTML, which is `corrupt`.
    if (!this.#unconfirmed.has(asset) || !hasCode(error, "http", "corrupt")) return undefined;
    this.#missing.add(asset);
    if (this.#warned || !this.#isDoubted) return undefined;
    this.#warned = true;
    const message =
      `The atlas names ${asset.id}, which the server does not have, so its ids are not prefetched ` +
      "until the game requests them. Train on traces with the game's present URLs.";
    return new QuestCacheError("model", message, { url: asset.id, cause: error });
  }

  get #isDoubted(): boolean {
    return this.#missing.size > Math.min(this.#confirmed, TOLERANCE + this.#confirmed / 4);
  }
}
