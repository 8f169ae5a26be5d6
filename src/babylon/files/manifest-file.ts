import type { FileStore } from "../../storage/file-store.js";
import type { Address, LoadedFile } from "../../storage/records.js";
import { hasCode, isPassing, messageOf, QuestCacheError } from "../../util/errors.js";

/** The manifest as it is kept for the next visit, outside the disk budget. */
interface Kept extends LoadedFile {
  readonly format: typeof KEPT_FORMAT;
  readonly data: ArrayBuffer;
}

const KEPT_FORMAT = 1;

/** Gets a manifest's bytes, and keeps the last sound ones for when the server cannot be reached. */
export class ManifestFile {
  readonly #store: FileStore;
  readonly #address: Address;
  readonly #signal: AbortSignal;
  readonly #key: string;

  constructor(store: FileStore, address: Address, signal: AbortSignal) {
    this.#store = store;
    this.#address = address;
    this.#signal = signal;
    this.#key = `manifest:${address.key}`;
  }

  /** `use` throws if the bytes are no manifest that this release can use. They are not kept then. */
  async read(
    use: (data: ArrayBuffer) => Promise<void>,
    warn: (warning: QuestCacheError) => void,
  ): Promise<void> {
    const { memory, visit } = this.#store;
    const kept = await this.#kept();
    // The page's next scene plays the same release, and asks for nothing.
    if (kept && visit.editions.get(this.#key)?.hash === kept.record.hash) return use(kept.data);
    const file = await this.#get(kept).catch((error: unknown) => {
      // A captive portal answers with a page of its own.
      if (!kept || !(isPassing(error) || hasCode(error, "corrupt"))) throw error;
      const message = `The last visit's manifest is used. ${messageOf(error)}`;
      warn(new QuestCacheError("stale", message, { url: this.#address.url, cause: error }));
      return kept;
    });
    await use(file.data as ArrayBuffer);
    const { hash } = file.record;
    visit.editions.set(this.#key, { hash, version: undefined, until: Infinity });
    const isNew = hash !== kept?.record.hash || file.record.etag !== kept.record.etag;
    if (isNew) memory.save(this.#key, { ...file, format: KEPT_FORMAT });
  }

  async isServerUp(): Promise<boolean> {
    const asking = this.#kept().then((kept) => this.#get(kept));
    return asking.then(Boolean, (error: unknown) => !isPassing(error));
  }

  async #kept(): Promise<Kept | undefined> {
    const kept = (await this.#store.memory.load(this.#key)) as Partial<Kept> | undefined;
    const isSound = kept?.format === KEPT_FORMAT && kept.record && kept.data instanceof ArrayBuffer;
    return isSound ? (kept as Kept) : undefined;
  }

  /** A manifest that a cache has kept would name files that the server no longer has. */
  #get(held: Kept | undefined): Promise<LoadedFile> {
    const [address, signal] = [this.#address, this.#signal];
    return this.#store.http.get({
      address,
      held,
      signal,
      cache: "no-cache",
      isAwaited: () => true,
    });
  }
}
