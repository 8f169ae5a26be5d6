import type { Asset } from "../../core/asset.js";
import type { Storable } from "../worker/pixel-commands.js";
import type { DetailHost } from "./detail-host.js";

/** Blocks only save time, so they are stored only while this share of the budget stays free. */
const FREE_SHARE = 0.25;

/** Keeps compressed levels and surveys of smooth areas in the disk tier, each as an asset that can be evicted by itself. */
export class BlockStore {
  readonly #host: DetailHost;
  readonly #unreadable = new Set<string>();

  constructor(host: DetailHost) {
    this.#host = host;
  }

  has(id: string): boolean {
    return !this.#unreadable.has(id) && !!this.#host.store.disk.find(id);
  }

  async read(id: string): Promise<ArrayBuffer | undefined> {
    const { core, store } = this.#host;
    const stored = store.disk.find(id);
    const [file] = stored?.record.files ?? [];
    const found = new Map(stored?.loadedBytes);
    if (file) await store.readInto(found, [file]).catch(() => {});
    const data = found.get(file?.hash);
    if (!stored || !data) return void this.#unreadable.add(id);
    if (this.has(id)) store.noteUse(stored.record);
    core.disk.access(core.catalog.get(id));
    return data;
  }

  delete(id: string): void {
    const { core } = this.#host;
    if (this.has(id)) core.stored.discard(core.catalog.get(id));
  }

  /** What is made of a file that is not stored, as after `clear`, leaves nothing on the device. */
  write(id: string, { data, hash }: Storable, owner: Asset | undefined): void {
    const { core, store } = this.#host;
    const bytes = data.byteLength;
    const hasRoom = core.disk.bytes + bytes <= (1 - FREE_SHARE) * core.disk.budget;
    if (!owner || !store.disk.find(owner.id) || !hasRoom || core.disposed) return;
    const facts = { key: id, uri: "", etag: null, lastModified: null, freshUntil: Infinity };
    const file = { record: { ...facts, hash, bytes }, data, storable: true, isDownload: true };
    const asset: Asset = core.catalog.get(id);
    core.catalog.update(asset, { kind: "part", fileBytes: bytes });
    this.#unreadable.delete(id);
    core.stored.offer(
      asset,
      this.#host.filesOf(id, [file], { kind: "part", version: undefined, blocksOf: owner.id }),
    );
  }
}
