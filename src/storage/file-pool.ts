import type { DiskStore } from "./disk-store.js";
import type { FileRequest, Http } from "./http.js";
import { isAt, type LoadedFile } from "./records.js";
import type { Visit } from "./visit.js";

interface Flight {
  readonly file: Promise<LoadedFile>;
  readonly controller: AbortController;
  readonly users: Set<FileRequest>;
}

const MAX_CONFIRMED = 1024;

/** The external files that models share. Each is downloaded, or revalidated, once per page load. */
export class FilePool {
  readonly #http: Http;
  readonly #disk: DiskStore;
  readonly #flights = new Map<string, Flight>();
  readonly #confirmed: Visit["confirmed"];

  constructor(http: Http, disk: DiskStore, visit: Visit) {
    this.#http = http;
    this.#disk = disk;
    this.#confirmed = visit.confirmed;
  }

  /** With `insist` the server is asked even if it has answered before. */
  async get(request: FileRequest, insist: boolean): Promise<LoadedFile> {
    const { address, signal } = request;
    const key = address.requestKey;
    signal.throwIfAborted();
    let flight = this.#flights.get(key);
    if (!flight || insist || flight.controller.signal.aborted) {
      const controller = new AbortController();
      const users = new Set<FileRequest>();
      const isAwaited = (): boolean => [...users].some((user) => user.isAwaited());
      const file = this.#load({ ...request, signal: controller.signal, isAwaited }, insist);
      this.#flights.set(key, (flight = { file, controller, users }));
    }
    const joined = flight;
    const leave = (): void => {
      if (joined.users.delete(request) && joined.users.size === 0) joined.controller.abort();
    };
    joined.users.add(request);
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

  async #load(request: FileRequest, insist: boolean): Promise<LoadedFile> {
    const { address, cache } = request;
    const confirmed = this.#confirmed.get(address.requestKey);
    const record = confirmed?.record ?? this.#disk.findFile(address.key);
    const data = confirmed?.data?.deref();
    const isHeld = record && isAt(record, address) && (data || this.#disk.canRead(record.hash));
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
