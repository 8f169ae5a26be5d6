import type { DiskStore } from "./disk-store.js";
import type { Download, Http } from "./http.js";
import type { FileRecord, LoadedFile } from "./records.js";

interface Flight {
  readonly file: Promise<LoadedFile>;
  readonly controller: AbortController;
  users: number;
}

/** The external files that models share. Each is downloaded, or revalidated, once per page load. */
export class FilePool {
  readonly #http: Http;
  readonly #disk: DiskStore;
  readonly #flights = new Map<string, Flight>();
  /** What the server has sent or confirmed. The bytes stay for as long as a model uses them. */
  readonly #confirmed = new Map<string, { record: FileRecord; data: WeakRef<ArrayBuffer> }>();

  constructor(http: Http, disk: DiskStore) {
    this.#http = http;
    this.#disk = disk;
  }

  /** With `insist` the server is asked even if it has answered before. */
  async get(download: Download, insist: boolean): Promise<LoadedFile> {
    const { key, signal } = download;
    signal.throwIfAborted();
    let flight = this.#flights.get(key);
    if (!flight || insist || flight.controller.signal.aborted) {
      const controller = new AbortController();
      const file = this.#load({ ...download, signal: controller.signal }, insist);
      this.#flights.set(key, (flight = { file, controller, users: 0 }));
    }
    const joined = flight;
    const leave = (): void => {
      if (--joined.users === 0) joined.controller.abort();
    };
    joined.users++;
    signal.addEventListener("abort", leave);
    try {
      return await joined.file;
    } finally {
      signal.removeEventListener("abort", leave);
      if (this.#flights.get(key) === joined) this.#flights.delete(key);
    }
  }

  async #load(download: Download, insist: boolean): Promise<LoadedFile> {
    const { key, revalidate } = download;
    const confirmed = this.#confirmed.get(key);
    const record = confirmed?.record ?? this.#disk.findFile(key);
    const data = confirmed?.data.deref();
    let { held } = download;
    if (record && data) held = { record, data, storable: true };
    else if (record && record.hash !== held?.record.hash) held = await this.#disk.readFile(record);
    if (held && !insist && (confirmed || (!revalidate && held.record.freshUntil > Date.now()))) {
      return held;
    }
    const file = await this.#http.get({ ...download, held, revalidate: revalidate || !!record });
    if (!file.storable) this.#confirmed.delete(key);
    else this.#confirmed.set(key, { record: file.record, data: new WeakRef(file.data) });
    return file;
  }

  /** The file proved unusable, so the next model to need it asks the server again. */
  distrust(key: string): void {
    this.#confirmed.delete(key);
  }
}
