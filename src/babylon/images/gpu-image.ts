import type { AbstractEngine } from "@babylonjs/core/Engines/abstractEngine.js";
import type { InternalTexture } from "@babylonjs/core/Materials/Textures/internalTexture.js";
import type { Part } from "../../core/loading/backend.js";
import { setImageBytes } from "../internals/image-alias.js";
import { imageBytes } from "./image-bytes.js";

/** An encoded image, and how it is to be uploaded. */
export interface ImageSource {
  readonly hash: string;
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly mimeType: string | undefined;
  /** The end of its URL, where Babylon goes by that. */
  readonly ending: string;
  readonly noMipmap: boolean;
  readonly samplingMode: number;
  readonly srgb: boolean;
  readonly loaderOptions: unknown;
  /** The engine's size limit, which a game may lower. */
  readonly maxSize: number;
}

/** Decodes off the main thread. Where it fails, Babylon decodes. */
export type ImageDecoder = (source: ImageSource) => Promise<ImageBitmap>;

/** Resolves when work that nobody waits for may go on. */
export type Turn = () => Promise<void>;

const BROWSER_TYPE = /^image\/(png|jpeg|webp|avif)$/;
/** Equal bytes give an equal image under all these endings. Any other may have its own loader. */
const PLAIN_ENDING = /^\.(png|jpeg|webp|avif|ktx2|glb|gltf)$/;
/** What the objects around an image hold. */
const HEAP_BYTES = 3000;

const imagesByEngine = new WeakMap<AbstractEngine, Map<string, GpuImage>>();

/** One texture on the GPU. All that have its content and its settings share it, in every scene. */
export class GpuImage {
  readonly key: string;
  readonly source: ImageSource;
  readonly ready: Promise<void>;
  /** Set once it can be drawn. */
  texture: InternalTexture | undefined;
  readonly #images: Map<string, GpuImage>;
  #created: InternalTexture | undefined;
  #users = 0;
  #hurry: (() => void) | undefined;

  private constructor(
    engine: AbstractEngine,
    source: ImageSource,
    decode: ImageDecoder,
    turn: Turn | undefined,
  ) {
    const { bytes } = source;
    this.key = keyOf(source);
    // A view would keep the whole model file alive for as long as any model uses the image.
    this.source =
      bytes.length < bytes.buffer.byteLength ? { ...source, bytes: bytes.slice() } : source;
    this.#images = imagesByEngine.get(engine) ?? new Map();
    imagesByEngine.set(engine, this.#images.set(this.key, this));
    this.ready = this.#load(engine, decode, turn);
    this.ready.catch(() => this.#unlist());
  }

  /** Finds the image or starts to load it. With `turn`, the upload waits unless someone needs it. */
  static acquire(
    engine: AbstractEngine,
    source: ImageSource,
    decode: ImageDecoder,
    turn?: Turn,
  ): GpuImage {
    const image =
      imagesByEngine.get(engine)?.get(keyOf(source)) ?? new GpuImage(engine, source, decode, turn);
    image.#users++;
    if (!turn) image.#hurry?.();
    return image;
  }

  get part(): Part {
    const { bytes } = this.source;
    return {
      key: this.key,
      bytes: this.texture ? imageBytes(this.texture, bytes) : 0,
      heapBytes: bytes.length + HEAP_BYTES,
    };
  }

  release(): void {
    if (--this.#users > 0) return;
    this.#unlist();
    this.#created?.dispose();
    this.#created = this.texture = undefined;
  }

  async #load(engine: AbstractEngine, decode: ImageDecoder, turn: Turn | undefined): Promise<void> {
    const { bytes, mimeType, maxSize } = this.source;
    const hurried = new Promise<void>((resolve) => (this.#hurry = resolve));
    const isForBrowser = BROWSER_TYPE.test(mimeType ?? "image/png");
    const bitmap = await (isForBrowser ? decode(this.source).catch(() => undefined) : undefined);
    if (turn) await Promise.race([turn(), hurried]);
    const upload = async (data: ImageBitmap | Uint8Array): Promise<void> => {
      if (this.#users === 0) return;
      this.#created?.dispose();
      await new Promise((resolve, reject) => {
        this.#created = createTexture(engine, this.source, data, resolve, reject);
      });
      this.texture = this.#created;
    };
    // Babylon redraws these on a canvas, where a bitmap's edges come out unlike an image's.
    const isRedrawn = (side: number): boolean =>
      side > maxSize || (engine.needPOTTextures && (side & (side - 1)) !== 0);
    if (!bitmap || [bitmap.width, bitmap.height].some(isRedrawn)) {
      bitmap?.close();
      return upload(bytes);
    }
    // A loader that the game has registered for this ending refuses a bitmap.
    await upload(bitmap)
      .catch(() => upload(bytes))
      .finally(() => bitmap.close());
  }

  #unlist(): void {
    if (this.#images.get(this.key) === this) this.#images.delete(this.key);
  }
}

/** Starts an upload. After a lost context, Babylon rebuilds the texture from the source's bytes. */
export function createTexture(
  engine: AbstractEngine,
  source: ImageSource,
  data: ImageBitmap | Uint8Array,
  onLoad: (texture: InternalTexture) => void,
  onError: (error: Error) => void,
): InternalTexture {
  const texture = engine.createTexture(
    `data:${source.hash}${source.ending}`,
    source.noMipmap,
    false,
    null,
    source.samplingMode,
    onLoad,
    (message, cause) => onError(new Error(message, { cause })),
    data,
    null,
    null,
    null,
    source.mimeType,
    // The KTX2 loader writes to these, and they are part of the key.
    structuredClone(source.loaderOptions),
    undefined,
    source.srgb,
  );
  setImageBytes(texture, source.bytes);
  return texture;
}

export function keyOf(source: ImageSource): string {
  const { hash, ending, noMipmap, samplingMode, srgb, loaderOptions, maxSize } = source;
  // Babylon leaves the alpha channel out of a linear image whose URL ends in .jpg.
  const format = PLAIN_ENDING.test(ending) || (ending === ".jpg" && srgb) ? "" : ending;
  return JSON.stringify([hash, format, noMipmap, samplingMode, srgb, loaderOptions, maxSize]);
}
