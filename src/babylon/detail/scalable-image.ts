import { PLAIN_ENDING, type GpuImage, type Turn } from "../images/gpu-image.js";
import { rebuildWith } from "../internals/textures.js";
import type { ModelWorker } from "../worker/model-worker.js";
import type { ImageFiles } from "./image-files.js";
import { longestSide } from "./image-size.js";
import { isPalette, levelsOf, type ImageFile, type Level } from "./levels.js";

export interface ScalingParts {
  readonly worker: ModelWorker;
  readonly maxTextureSize: number | undefined;
  /** Whether this browser uploads a worker's bitmap as it would the image. */
  readonly hasBitmaps: boolean;
  /** The image has another size on the GPU or in the heap. */
  onResize(image: GpuImage): void;
}

/** A GPU image with its levels, which can be put on the GPU at any of them. */
export class ScalableImage {
  readonly gpu: GpuImage;
  readonly files: ImageFiles;
  /** Whether it must not be blurred. */
  readonly isPalette: boolean;
  readonly #parts: ScalingParts;
  readonly #ownHeapBytes: number;
  readonly #maxSide: number;
  #canResize: boolean;
  #levels: { readonly files: readonly ImageFile[]; readonly list: Level[] } | undefined;
  #side = 0;
  #showing: Promise<unknown> = Promise.resolve();

  constructor(gpu: GpuImage, files: ImageFiles, parts: ScalingParts) {
    const { ending, samplingMode, maxSize } = gpu.source;
    const full = files.all[files.all.length - 1];
    this.gpu = gpu;
    this.files = files;
    this.isPalette = isPalette(full, samplingMode);
    this.#parts = parts;
    this.#ownHeapBytes = gpu.part.heapBytes;
    // Any other ending may belong to a loader of the game's own.
    this.#canResize = !this.isPalette && (PLAIN_ENDING.test(ending) || /^(\.jpg)?$/.test(ending));
    const limit = this.isPalette ? undefined : parts.maxTextureSize;
    this.#maxSide = Math.min(longestSide(full), maxSize, limit ?? Infinity);
  }

  /** Smallest first. They change when the original stands in, or resizing proves impossible. */
  get levels(): readonly Level[] {
    const files = this.files.all;
    if (this.#levels?.files !== files) {
      const hasMips = !this.gpu.source.noMipmap;
      const list = levelsOf(files, { maxSide: this.#maxSide, canResize: this.#canResize, hasMips });
      this.#levels = { files, list };
    }
    return this.#levels.list;
  }

  /** The index of the level that it has. */
  get level(): number {
    return Math.max(
      0,
      this.levels.findLastIndex(({ side }) => side <= this.#side),
    );
  }

  fileFor(level: number): ImageFile {
    return this.files.forSide(this.levels[level].side, this.#canResize);
  }

  /** The highest level up to `limit` whose file passes the test. The first file always does. */
  highest(limit: number, test: (file: ImageFile) => unknown): number {
    let level = Math.min(limit, this.levels.length - 1);
    while (level > 0 && !test(this.fileFor(level))) level--;
    return level;
  }

  /** Shows the best level up to this side that needs no read. It rejects only if none can be shown. */
  show(side: number, turn: Turn): Promise<void> {
    const shown = this.#showing.then(() => this.#show(side, turn));
    this.#showing = shown.catch(() => {});
    return shown;
  }

  async #show(side: number, turn: Turn): Promise<void> {
    const { files, gpu } = this;
    const limit = Math.max(
      0,
      this.levels.findLastIndex((level) => level.side <= side),
    );
    const index = this.highest(limit, (file) => files.bytesOf(file));
    const [level, file] = [this.levels[index], this.fileFor(index)];
    const isResized = level.side < longestSide(file);
    try {
      await this.#upload(file, level, isResized, turn);
    } catch (error) {
      if (isResized) [this.#canResize, this.#levels] = [false, undefined];
      else if (file === files.all[0]) throw error;
      else void files.reject(file, error);
      return this.#show(side, turn);
    }
    if (file === files.all[0] && level.side < this.#side) files.dropLarger();
    this.#side = level.side;
    const { texture } = gpu;
    if (!texture) return;
    const full = files.all[files.all.length - 1];
    [texture.baseWidth, texture.baseHeight] = [full.width, full.height];
    // Babylon would rebuild it from the file, at the file's size.
    if (isResized)
      rebuildWith(texture, () => this.show(this.#side, async () => {}).catch(() => {}));
    gpu.part.heapBytes = this.#ownHeapBytes + files.heapBytes;
    this.#parts.onResize(gpu);
  }

  async #upload(file: ImageFile, level: Level, isResized: boolean, turn: Turn): Promise<void> {
    const { worker, hasBitmaps } = this.#parts;
    const { mimeType } = file;
    const bytes = this.files.bytesOf(file) as Uint8Array<ArrayBuffer>;
    const source = { ...this.gpu.source, bytes, mimeType };
    const size = isResized ? { width: level.width, height: level.height } : undefined;
    if (size && !hasBitmaps) {
      const png = await worker.call("resizeOpaqueImage", bytes, mimeType, size);
      if (!png) throw new Error("this browser cannot resize a transparent image");
      await turn();
      return this.gpu.upload(png, { ...source, mimeType: "image/png" });
    }
    const decoding = hasBitmaps ? worker.call("decodeImage", bytes, mimeType, size) : undefined;
    const bitmap = await decoding?.catch(() => undefined);
    try {
      await turn();
      if (!bitmap || (size && bitmap.width !== size.width)) throw new Error("it was not decoded");
      await this.gpu.upload(bitmap, source);
    } catch (error) {
      if (size) throw error;
      await this.gpu.upload(bytes, source);
    } finally {
      bitmap?.close();
    }
  }
}
