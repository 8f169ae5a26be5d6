import type { DiskStore } from "./disk-store.js";
import type { FileRequest, Http } from "./http.js";
import { isAt, type FileRecord, type LoadedFile } from "./records.js";

interface Flight {
  readonly file: Promise<LoadedFile>;
  readonly controller: AbortController;
  users: number;
}

interface Confirmed {
  readonly record: FileRecord;
  /** The bytes stay for as long as a model uses them. */
  readonly data: WeakRef<ArrayBuffer> | undefined;
}

const MAX_CONFIRMED = 1024;

/** The external files that models share. Each is downloaded, or revalidated, once per page load. */
export class FilePool {
  readonly #http: Http;
  readonly #disk: DiskStore;
  readonly #flights = new Map<string, Flight>();
  /** What the server has sent or confirmed, least recently used first. */
  readonly #confirmed = new Map<string, Confirmed>();

  constructor(http: Http, disk: DiskStore) {
    this.#http = http;
    this.#disk = disk;
  }

  /** With `insist` the server is asked even if it has answered before. */
  async get(request: FileRequest, insist: boolean): Promise<LoadedFile> {
    const { address, signal } = request;
    const key = address.requestKey;
    signal.throwIfAborted();
    let flight = this.#flights.get(key);
    if (!flight || insist || flight.controller.signal.aborted) {
      const controller = new AbortController();
      const file = this.#load({ ...request, signal: controller.signal }, insist);
      this.#flights.set(key, (flight = { file, controller, users: 0 }));
    }
    const joined = flight;
    const leave = (): void => {
      if (--joined.users === 0) joined.controller.abort();
    };
    joined.users++;
    signal.addEventListener("abort", leave);
    try {
      const file = await joined.file;
      // Two addresses may come to the same request.
      const { via: _via, ...record } = file.record;
      const via = key === address.key ? {} : { via: key };
      return { ...file, record: { ...record, key: address.key, ...via } };
    } finally {
      signal.removeEventListener("abort", leave);
      if (this.#flights.get(key) === joined) this.#flights.delete(key);
    }
  }

  /** The next model to need the file asks the server again. Without a key, that holds for all. */
  distrust(requestKey?: string): void {
    if (requestKey === undefined) this.#confirmed.clear();
    else this.#confirmed.delete(requestKey);
  }

  async #load(request: FileRequest, insist: boolean): Promise<LoadedFile> {
    const { address, cache } = request;
    const confirmed = this.#confirmed.get(address.requestKey);
    const record = confirmed?.record ?? this.#disk.findFile(address.key);
    const data = confirmed?.data?.deref();
    const isHeld = record && isAt(record, address) && (data || this.#disk.holds(record.hash));
    let file = isHeld ? { record, data, storable: true } : request.held;
    const isFresh =
      isHeld &&
      record.reuse !== "never" &&
      (confirmed || (cache === "default" && record.reuse && record.freshUntil > Date.now()));
    if (!file || insist || !isFresh) {
      file = await this.#http.get({ ...request, held: file, cache: insist ? "no-cache" : cache });
    } else if (!confirmed) {
      return file;
    }
    this.#remember(address.requestKey, file);
    return file;
  }

  #remember(key: string, { record, data, storable }: LoadedFile): void {
    this.#confirmed.delete(key);
    if (storable) this.#confirmed.set(key, { record, data: data && new WeakRef(data) });
    const [oldest] = this.#confirmed.keys();
    if (this.#confirmed.size > MAX_CONFIRMED) this.#confirmed.delete(oldest);
  }
}
