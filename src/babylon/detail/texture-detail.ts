// What a first draw needs of texture detail. All that runs later lies behind `sharpener.ts`.
import type { Camera } from "@babylonjs/core/Cameras/camera.js";
import type { WebGPUEngine } from "@babylonjs/core/Engines/webgpuEngine.js";
import type { BaseTexture } from "@babylonjs/core/Materials/Textures/baseTexture.js";
import type { RenderTargetTexture } from "@babylonjs/core/Materials/Textures/renderTargetTexture.js";
import type { Asset } from "../../core/asset.js";
import type { PreparedModel } from "../../prepare/prepared-model.js";
import { messageOf, QuestCacheError } from "../../util/errors.js";
import { nextTask, sleep, withCodeDeadline, type Cancel } from "../../util/tasks.js";
import { hasFaithfulBitmaps } from "../images/gpu-image.js";
import type { GpuImage, ImageSource, Turn } from "../images/gpu-image.js";
import { ImageLink } from "../images/image-link.js";
import type { Adapt } from "../images/scene-images.js";
import type { Destination } from "../interception/load-spec.js";
import type { Contents } from "../internals/contents.js";
import { watchDraws } from "../internals/draws.js";
import type { LevelSource } from "../loading/fetch-parts.js";
import type { DetailHost } from "./detail-host.js";
import { DrawLog } from "./draw-log.js";
import { ImageFiles, type PackedOrigin } from "./image-files.js";
import { HEADROOM, imageSize, isPalette, longestSide } from "./levels.js";
import { LooseImages } from "./loose-images.js";
import { hookPictures, pictureTakers, type PictureTaker } from "./pictures.js";
import { ScalableImage, type ScalingHost } from "./scalable-image.js";
import type { Sharpener } from "./sharpener.js";

/** How far a model's least complete image is, and what its images have yet to download. */
export interface ModelDetail {
  readonly width: number;
  readonly fullWidth: number;
  readonly bytesToCome: number;
  readonly bytesWanted: number;
}

/** A load waits no longer than this for a stored level. */
const STORED_READ_MS = 1000;
const RETRY_MS = 10_000;
/** The first frames are part of the start, which the code that sharpens must not hold up. */
const FIRST_FRAMES_MS = 400;
let instances = 0;

/** Gives each image its first level, and has the code that sharpens it fetched once it is drawn. */
export class TextureDetail implements PictureTaker {
  readonly images = new Map<GpuImage, ScalableImage>();
  readonly loose: LooseImages;
  readonly log: DrawLog;
  readonly scaling: ScalingHost;
  readonly #host: DetailHost;
  /** Each cache answers to its own budget, so it shares none of these images with another. */
  readonly #key = String(instances++);
  readonly #stop: Cancel;
  #sharpener: Sharpener | undefined;
  #loading: Promise<Sharpener | undefined> | undefined;
  #leaving: Promise<unknown> | undefined;
  #hasBlocks: boolean | undefined;

  constructor(host: DetailHost) {
    const { engine, core, worker, options } = (this.#host = host);
    const fetchCode = (): unknown => host.signal.aborted || this.#sharpen();
    const wake = (): void => {
      if (this.#sharpener) this.#sharpener.onDraw();
      else setTimeout(fetchCode, FIRST_FRAMES_MS);
    };
    this.loose = new LooseImages(host, (file, origin) => this.#adapter(file, origin));
    this.log = new DrawLog(engine, this.images, wake);
    this.scaling = {
      worker,
      maxTextureSize: options.maxTextureSize,
      hasBitmaps: hasFaithfulBitmaps(),
      onResize({ part }) {
        // The engine takes an alias to be bound still, and a recorded frame has its old image.
        engine.resetTextureCache();
        if (engine.snapshotRendering) (engine as WebGPUEngine).snapshotRenderingReset();
        core.gpu.resize(part);
      },
    };
    // Until something is drawn, nobody sees any detail.
    core.gpu.shrink = () => {
      void this.#sharpen();
      return this.#sum(({ gpu, isAdaptive, levels }) =>
        isAdaptive && core.gpu.holds(gpu.key) ? gpu.part.bytes - levels[0].gpuBytes : 0,
      );
    };
    this.#stop = watchDraws(engine, this.log);
    hookPictures();
    pictureTakers.add(this);
  }

  /** Marks a model's images, so that each gets its first level when the loader comes to it. */
  adapt(
    images: PreparedModel["images"],
    model: Asset,
    source?: LevelSource,
  ): PreparedModel["images"] {
    return images.map((image, index) => {
      if (!image) return image;
      const { levels: files = [], hash } = image;
      const full = files.at(-1);
      // The packer leaves a palette whole, but a progressive one may still follow the screen.
      const isProgressive =
        !!source && !!this.#host.files.manifest?.listing?.get(model.id)?.progressive;
      if (!source || !full)
        return { ...image, adapt: this.#adapter(model, undefined, isProgressive) };
      // Images that differ only in fine detail have equal first levels.
      const adapt = this.#adapter(model, { files, source, index });
      return { ...image, hash: hash + full.part.name.replace(/\W/g, ""), adapt };
    });
  }

  /** Takes on the images of the models that are parsed right in a scene. */
  addScene({ images }: Destination): void {
    images.adapt = this.#adapter();
  }

  #adapter(owner?: Asset, origin?: PackedOrigin, isProgressive = !!origin): Adapt {
    const { textureDetail: mode = isProgressive ? "adaptive" : "full", maxTextureSize = Infinity } =
      this.#host.options;
    const isAdaptive = mode === "adaptive";
    return (source): ImageSource => {
      const size = imageSize(source.bytes);
      if (!size) return source;
      const canChange = isAdaptive || longestSide(size) > maxTextureSize;
      if (!origin && (!canChange || isPalette(size, source.samplingMode))) return source;
      const load = (gpu: GpuImage, turn: Turn): Promise<void> => {
        const first = { ...size, mimeType: gpu.source.mimeType, bytes: gpu.source.bytes };
        const files = new ImageFiles(first, origin, () => this.#sharpener?.wake());
        return this.#start(
          new ScalableImage(gpu, files, this.scaling, { owner, isAdaptive }),
          turn,
          isProgressive,
        );
      };
      return { ...source, detail: { key: this.#key, isPacked: !!origin, load } };
    };
  }

  /** Raises the images of an asset's templates, or its own, as far as the budget allows. */
  async complete(asset: Asset, models: readonly Contents[], signal: AbortSignal): Promise<void> {
    const images = models.flatMap(imagesOf);
    await (await this.#sharpen())?.complete(asset, images, signal);
    this.#host.signal.throwIfAborted();
  }

  /** Undefined if none of the images can change its size. */
  detailOf(contents: Contents): ModelDetail | undefined {
    const images = imagesOf(contents).flatMap((gpu) => this.images.get(gpu) ?? []);
    const sizes = images.map(({ levels, level }) => ({
      width: levels[level].width,
      fullWidth: levels[levels.length - 1].width,
    }));
    sizes.sort((a, b) => a.width / a.fullWidth - b.width / b.fullWidth || b.width - a.width);
    const bytesToCome = bytesToDownload(images, ({ levels }) => levels.length - 1);
    const bytesWanted = bytesToDownload(images, (image) => this.#sharpener?.targetOf(image) ?? 0);
    return sizes.length > 0 ? { ...sizes[0], bytesToCome, bytesWanted } : undefined;
  }

  isPartial(texture: BaseTexture): boolean {
    return this.images.get(ImageLink.of(texture)?.image as GpuImage)?.isWhole === false;
  }

  readPixels(
    texture: BaseTexture,
    read: Parameters<PictureTaker["readPixels"]>[1],
  ): ReturnType<PictureTaker["readPixels"]> {
    const isOurs = this.isPartial(texture);
    if (this.#leaving)
      return isOurs ? (this.#leaving.then(() => read(texture)) as never) : undefined;
    if (texture.getInternalTexture()?.getEngine() !== this.#host.engine) return undefined;
    if (this.#sharpener) return this.#sharpener.readPixels(texture, read);
    if (!isOurs && !(texture.isRenderTarget && this.log.passes.size > 0)) return undefined;
    // The game may draw on a render target again before the code has come.
    const early = isOurs ? undefined : read(texture);
    const draws = (texture as RenderTargetTexture).onAfterUnbindObservable;
    let isReused = false;
    const observer = draws?.addOnce(() => (isReused = true));
    return this.#sharpen().then((sharpener) => {
      observer?.remove();
      const sharp = isReused ? undefined : sharpener?.readPixels(texture, read, early);
      return sharp ?? early ?? read(texture);
    }) as Promise<ArrayBufferView>;
  }

  async sharpenFor(camera: Camera, target?: RenderTargetTexture): Promise<void> {
    if (this.images.size === 0 || camera.getEngine() !== this.#host.engine) return;
    await (await this.#sharpen())?.sharpenFor(camera, target);
  }

  /** The images that the game still holds rise to their full size without the cache. */
  dispose(): void {
    this.#stop();
    this.log.take();
    this.#host.core.gpu.shrink = undefined;
    for (const { files } of this.images.values()) files.dispose();
    this.#sharpener?.dispose();
    this.#leave();
  }

  #leave(): void {
    // A scene disposes of its textures after its cache.
    this.#leaving = Promise.all([this.#leaving, nextTask()])
      .then(
        async () =>
          this.images.size > 0 &&
          (await loadCode()).leaveWhole(this.images, this.scaling, this.#host),
      )
      .catch(() => {})
      .then(() => pictureTakers.delete(this));
  }

  /** Uploads a new image, at the best level that needs no download and no eviction. */
  async #start(image: ScalableImage, turn: Turn, isProgressive: boolean): Promise<void> {
    const { gpu, files, owner } = image;
    const { core, store, options } = this.#host;
    const tier = core.gpu;
    const isLoose = gpu.source.detail?.isLoose;
    let refund: Cancel | undefined;
    const remove = (gpu.onRelease = (): void => {
      files.dispose();
      if (this.images.delete(gpu)) refund?.();
      this.#sharpener?.wake();
    });
    if (isLoose && this.loose.completed.has(owner?.id ?? "")) image.completions++;
    image.reservedBytes = 0;
    this.images.set(gpu, image);
    try {
      // Only a return visit has blocks, and the browser's cache has their code then.
      this.#hasBlocks ??= store.disk.records().some(({ blocksOf }) => blocksOf);
      if (this.#hasBlocks && options.compressTextures !== false) await patiently(this.#sharpen());
      this.#sharpener?.weigh(image);
      const uncharged = this.#sum(({ gpu: { key, part }, reservedBytes = part.bytes }) =>
        tier.holds(key) ? reservedBytes - part.bytes : reservedBytes,
      );
      // The rest of its model is still to be charged.
      const spare = tier.budget * (1 - 2 * HEADROOM.raise) - tier.bytes - uncharged;
      const { levels } = image;
      // Blocks tell what an earlier visit needed, which may be less than the file that it downloaded.
      const stored = levels.findLastIndex((one) => this.scaling.refiner?.isStored(image, one));
      // Those of a first file tell nothing, because every image begins with it.
      const isTelling = isProgressive && image.isAdaptive && stored >= (files.origin ? 1 : 0);
      const most = isTelling ? stored : Infinity;
      const level = image.highest(
        (at) =>
          at <= most &&
          (!image.isAdaptive || tier.budget === Infinity || levels[at].gpuBytes <= spare) &&
          (image.isKept || image.isAtHand(at) || files.isLocal(image.fileFor(at))),
      );
      image.reservedBytes = levels[level].gpuBytes;
      if (!image.isAtHand(level) && !core.disposed) {
        const reading = files.read(image.fileFor(level), image.isKept);
        await (image.isKept ? reading : patiently(reading));
      }
      await image.show(levels[level].side, turn);
    } catch (error) {
      remove();
      throw error;
    }
    image.reservedBytes = undefined;
    if (isLoose && this.images.has(gpu)) refund = tier.keep(gpu.part);
    if (core.disposed) this.#leave();
    this.#sharpener?.wake();
  }

  /** Gives undefined if the code fails to come. Every image then rises to its full size. */
  #sharpen(): Promise<Sharpener | undefined> {
    const host = this.#host;
    return (this.#loading ??= loadCode().then(
      (code) =>
        host.signal.aborted ? undefined : (this.#sharpener = new code.Sharpener(this, host)),
      async (cause: unknown) => {
        const message = `Images get their full size without the cache's code: ${messageOf(cause)}`;
        host.warn(new QuestCacheError("unsupported", message, { cause }));
        host.core.gpu.shrink = undefined;
        for (const image of this.images.values()) {
          const file = image.fileFor(image.levels.length - 1);
          if (!image.files.bytesOf(file)) await image.files.read(file, false);
          if (image.level < image.levels.length - 1) await image.show(Infinity).catch(() => {});
        }
        // The first draw after that asks again.
        setTimeout(() => this.log.take(), RETRY_MS);
        return (this.#loading = undefined);
      },
    ));
  }

  #sum(bytesOf: (image: ScalableImage) => number): number {
    return [...this.images.values()].reduce((sum, image) => sum + bytesOf(image), 0);
  }
}

function loadCode(): Promise<typeof import("./sharpener.js")> {
  return withCodeDeadline(import("./sharpener.js"));
}

function patiently(work: Promise<unknown>): Promise<unknown> {
  return Promise.race([work, sleep(STORED_READ_MS)]);
}

function bytesToDownload(
  images: readonly ScalableImage[],
  levelOf: (image: ScalableImage) => number,
): number {
  const parts = new Map<string, number>();
  for (const image of images) {
    const file = image.fileFor(levelOf(image));
    if (file.part && !image.files.isLocal(file)) parts.set(file.part.name, file.part.bytes);
  }
  return [...parts.values()].reduce((sum, bytes) => sum + bytes, 0);
}

function imagesOf({ textures }: Contents): GpuImage[] {
  return [...new Set(textures.flatMap((texture) => ImageLink.of(texture)?.image ?? []))];
}
