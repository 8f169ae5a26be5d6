import { MeshoptDecoder, MeshoptEncoder } from "meshoptimizer";
import { createHash } from "node:crypto";
import { aligned, compressionOf, sizeOf, type Accessors, type Compression } from "./accessors.js";
import type { Item, Slice } from "./gltf.js";
import type { Source } from "./source.js";

/** The content of a model's buffer view, which does not have its place in a buffer yet. */
export interface Piece {
  /** The view's JSON, without a buffer or an offset. */
  readonly view: Item;
  /** Compressed, if the view has a meshopt extension. */
  readonly bytes: Uint8Array;
  readonly hash: string;
}

/** Cuts from a level's buffer views the bytes that a model needs. No value is changed. */
export class Pieces {
  readonly #source: Source;
  readonly #accessors: Accessors;
  readonly #pieces = new Map<string, Piece>();
  /** How many of the level's accessors lie in each view. */
  readonly #users = new Map<number | undefined, number>();

  constructor(source: Source, accessors: Accessors) {
    this.#source = source;
    this.#accessors = accessors;
    for (const accessor of source.json.accessors ?? []) {
      this.#users.set(accessor?.bufferView, (this.#users.get(accessor?.bufferView) ?? 0) + 1);
    }
  }

  /** A view byte for byte. */
  whole(index: number): Piece {
    return this.#once(String(index), () => {
      const view = this.#accessors.viewAt(index);
      return [view, this.#source.bytesOf(compressionOf(view)?.[1] ?? view)];
    });
  }

  /** The piece for some elements, and their offset in it. A model has `users` accessors there. */
  cut(slice: Slice, count: number, size: number, users: number): [Piece, number | undefined] {
    const { bufferView: index = -1, byteOffset = 0 } = slice;
    const view = this.#accessors.viewAt(index);
    const [name = "", compression] = compressionOf(view) ?? [];
    const isOpaque = Object.keys(view.extensions ?? {}).some((other) => other !== name);
    if (isOpaque || (compression && users >= (this.#users.get(index) ?? 0))) {
      return [this.whole(index), slice.byteOffset];
    }
    if (!compression) {
      const stride = view.byteStride ? aligned(size) : size;
      const piece = this.#once(`${index} ${byteOffset} ${count} ${size}`, () => {
        const bytes = this.#accessors.copy(slice, count, size, stride);
        const byteStride = view.byteStride ? stride : undefined;
        return [{ ...view, byteLength: bytes.length, byteStride }, bytes];
      });
      return [piece, undefined];
    }
    // Other models use the rest of this compressed view, so these rows are compressed by themselves.
    const row = compression.byteStride;
    const start = byteOffset - (byteOffset % row);
    const end = byteOffset + (count - 1) * (view.byteStride || size) + size;
    const rows = Math.ceil((end - start) / row);
    const piece = this.#once(`${index} ${start} ${rows}`, () => {
      const all = this.#accessors.decode(index, false);
      const plain = this.#source.slice(all, start, rows * row, `buffer view ${index}`);
      const [mode, bytes] = compress(plain, { ...compression, count: rows });
      const extensions = { [name]: { ...compression, mode, count: rows } };
      return [{ ...view, byteLength: plain.length, extensions }, bytes];
    });
    return [piece, byteOffset - start || undefined];
  }

  /** Each part of an accessor that lies in a view, with its count and its element's size. */
  slicesOf(accessor: ReturnType<Accessors["at"]>): [Slice, number, number][] {
    const { sparse, count } = accessor;
    const slices: [Slice, number, number][] = [[accessor, count, sizeOf(accessor)]];
    if (sparse) {
      slices.push([sparse.indices, sparse.count, sizeOf(sparse.indices)]);
      slices.push([sparse.values, sparse.count, sizeOf(accessor)]);
    }
    return slices.filter(([{ bufferView }]) => bufferView !== undefined);
  }

  #once(key: string, make: () => [view: Item, bytes: Uint8Array]): Piece {
    let piece = this.#pieces.get(key);
    if (!piece) {
      const [json, bytes] = make();
      const view = structuredClone(json);
      for (const part of [view, compressionOf(view as never)?.[1]]) {
        if (part) Object.assign(part, { buffer: undefined, byteOffset: undefined });
      }
      this.#pieces.set(key, (piece = { view, bytes, hash: hashOf(bytes) }));
    }
    return piece;
  }
}

export function hashOf(data: Uint8Array | string): string {
  return createHash("sha256").update(data).digest("hex").slice(0, 16);
}

function compress(plain: Uint8Array, as: Compression): [mode: string, bytes: Uint8Array] {
  const { count, byteStride, mode } = as;
  if (mode !== "TRIANGLES" || count % 3 === 0) {
    const bytes = MeshoptEncoder.encodeGltfBuffer(plain, count, byteStride, mode);
    const decoded = Buffer.alloc(plain.length);
    MeshoptDecoder.decodeGltfBuffer(decoded, count, byteStride, bytes, mode);
    if (decoded.equals(plain)) return [mode, bytes];
  }
  // The codec for triangles may start a triangle at another corner. That for sequences is exact.
  return ["INDICES", MeshoptEncoder.encodeGltfBuffer(plain, count, byteStride, "INDICES")];
}
