import type { FileStore } from "../../storage/file-store.js";
import type { Address, LoadedFile } from "../../storage/records.js";
import { hasCode, isPassing, messageOf, QuestCacheError } from "../../util/errors.js";

/** A large manifest is a `Blob`, which goes to the worker and the database without being copied. */
export type ManifestBytes = ArrayBuffer | Blob;

/** The manifest as it is kept for the next visit, outside the disk budget. */
interface Kept extends Omit<LoadedFile, "data"> {
  readonly format: typeof KEPT_FORMAT;
  readonly data: ManifestBytes;
}

const KEPT_FORMAT = 1;
/** Parsing or copying a larger manifest in one go would drop a frame on a phone. */
const MAX_BUFFER_BYTES = 300_000;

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
    use: (data: ManifestBytes) => Promise<void>,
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
    await use(file.data);
    const { hash } = file.record;
    visit.editions.set(this.#key, { hash, version: undefined, until: Infinity });
    const isNew = hash !== kept?.record.hash || file.record.etag !== kept.record.etag;
    if (isNew) memory.save(this.#key, file);
  }

  async isServerUp(): Promise<boolean> {
    const asking = this.#kept().then((kept) => this.#get(kept));
    return asking.then(Boolean, (error: unknown) => !isPassing(error));
  }

  async #kept(): Promise<Kept | undefined> {
    const kept = (await this.#store.memory.load(this.#key)) as Partial<Kept> | undefined;
    const isSound = kept?.format === KEPT_FORMAT && kept.record && (await isReadable(kept.data));
    return isSound ? (kept as Kept) : undefined;
  }

  /** A manifest that a cache has kept would name files that the server no longer has. */
  async #get(kept: Kept | undefined): Promise<Kept> {
    const { data, ...facts } = await this.#store.http.get({
      address: this.#address,
      held: kept && { ...kept, data: undefined },
      signal: this.#signal,
      cache: "no-cache",
      isAwaited: () => true,
    });
    const fresh = data && data.byteLength > MAX_BUFFER_BYTES ? new Blob([data]) : data;
    return { ...facts, format: KEPT_FORMAT, data: fresh ?? (kept as Kept).data };
  }
}

/** A stored `Blob` lies in a file of its own, which the browser can lose. */
async function isReadable(data: unknown): Promise<boolean> {
  if (!(data instanceof Blob)) return data instanceof ArrayBuffer;
  const reading = data.slice(-1).arrayBuffer();
  return reading.then(Boolean, () => false);
}
