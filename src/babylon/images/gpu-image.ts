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
}

/** Decodes off the main thread. Where it fails, Babylon decodes. */
export type ImageDecoder = (source: ImageSource) => Promise<ImageBitmap>;

/** Resolves when work that nobody waits for may go on. */
export type Turn = () => Promise<void>;

const BROWSER_TYPE = /^image\/(png|jpeg|webp|avif)$/;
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
    const { bytes, ending, hash, mimeType, noMipmap, samplingMode, srgb } = this.source;
    const hurried = new Promise<void>((resolve) => (this.#hurry = resolve));
    const isForBrowser = /^(\.jpg)?$/.test(ending) && BROWSER_TYPE.test(mimeType ?? "image/png");
    const bitmap = await (isForBrowser ? decode(this.source).catch(() => undefined) : undefined);
    if (turn) await Promise.race([turn(), hurried]);
    try {
      if (this.#users === 0) return;
      await new Promise((resolve, reject) => {
        this.#created = engine.createTexture(
          `data:${hash}${ending}`,
          noMipmap,
          false,
          null,
          samplingMode,
          resolve,
          (message, cause) => reject(new Error(message, { cause })),
          bitmap ?? bytes,
          null,
          null,
          null,
          mimeType,
          // The KTX2 loader writes to these, and they are part of the key.
          structuredClone(this.source.loaderOptions),
          undefined,
          srgb,
        );
        setImageBytes(this.#created, bytes);
      });
      this.texture = this.#created;
    } finally {
      bitmap?.close();
    }
  }

  #unlist(): void {
    if (this.#images.get(this.key) === this) this.#images.delete(this.key);
  }
}

export function keyOf(source: ImageSource): string {
  const { hash, ending, noMipmap, samplingMode, srgb, loaderOptions } = source;
  // Babylon leaves the alpha channel out of a linear image whose URL ends in .jpg.
  const opaque = ending === ".jpg" && !srgb;
  return JSON.stringify([hash, opaque, noMipmap, samplingMode, srgb, loaderOptions]);
}
