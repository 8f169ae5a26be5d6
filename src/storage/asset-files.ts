import type { Files, Part } from "../core/loading/backend.js";
import { totalBytes } from "../core/tiers/byte-counter.js";
import { contentsOf, partsOf } from "./records.js";
import type { AssetRecord, LoadedFile, PreparedRecord } from "./records.js";

/** A model file and its dependencies, all of one edition. A parse may add to them. */
export class AssetFiles implements Files {
  readonly source: Files["source"];
  record: AssetRecord;
  /** The bytes that are in memory, by hash. The others are on disk. */
  readonly loadedBytes = new Map<string, ArrayBuffer>();
  /** Why dependencies are missing, by URI. That matters only if the loader asks for them. */
  readonly failures = new Map<string, unknown>();
  additions = 0;
  storable = true;

  constructor(source: Files["source"], record: AssetRecord, files: readonly LoadedFile[] = []) {
    this.source = source;
    this.record = record;
    for (const file of files) this.#take(file);
  }

  get parts(): readonly Part[] {
    return partsOf(contentsOf(this.record));
  }

  get fileBytes(): number {
    return totalBytes(partsOf(this.record.files));
  }

  /** Whether what is made of them may serve the next load without a word from the server. */
  get reusable(): boolean {
    const { version, files } = this.record;
    return (
      (this.storable || version !== undefined) && !files.some(({ reuse }) => reuse === "never")
    );
  }

  /** Adds a dependency, in place of any other with its URI. */
  addFile(file: LoadedFile): void {
    const { prepared, files, ...rest } = this.record;
    const others = files.filter(({ uri }) => uri !== file.record.uri);
    const stillHolds = others.length === files.length && prepared;
    this.record = { ...rest, files: [...others, file.record], ...(stillHolds && { prepared }) };
    this.#take(file);
    this.additions++;
  }

  addPrepared(prepared: PreparedRecord, data: ArrayBuffer): void {
    this.record = { ...this.record, prepared };
    this.loadedBytes.set(prepared.hash, data);
    this.additions++;
  }

  #take({ record, data, storable }: LoadedFile): void {
    if (data) this.loadedBytes.set(record.hash, data);
    this.storable &&= storable;
  }
}
