import type { Part } from "../core/backend.js";

/** What is stored about one file. Its bytes are stored apart, under their hash. */
export interface FileRecord {
  /** The file's URL, after the game's key function. */
  readonly key: string;
  /** How the model refers to it. Empty for the model file itself. */
  readonly uri: string;
  readonly hash: string;
  readonly bytes: number;
  readonly etag: string | null;
  readonly lastModified: string | null;
  /** Milliseconds since 1970 until which HTTP lets it be used without asking. */
  readonly freshUntil: number;
}

export interface AssetRecord {
  readonly id: string;
  readonly version: string | undefined;
  readonly usedAt: number;
  /** The model file comes first. */
  readonly files: readonly FileRecord[];
}

export interface LoadedFile {
  readonly record: FileRecord;
  readonly data: ArrayBuffer;
  /** False when the server said `no-store`. */
  readonly storable: boolean;
}

export function partsOf(files: readonly FileRecord[]): Part[] {
  const sizes = new Map(files.map(({ hash, bytes }) => [hash, bytes]));
  return Array.from(sizes, ([key, bytes]) => ({ key, bytes }));
}

export function isAssetRecord(value: unknown): value is AssetRecord {
  const { id, usedAt, files } = (value ?? {}) as Partial<AssetRecord>;
  return (
    typeof id === "string" &&
    Number.isFinite(usedAt) &&
    Array.isArray(files) &&
    files.length > 0 &&
    files.every(
      (file?: FileRecord) =>
        file &&
        [file.key, file.uri, file.hash].every((text) => typeof text === "string") &&
        Number.isSafeInteger(file.bytes) &&
        file.bytes >= 0,
    )
  );
}
