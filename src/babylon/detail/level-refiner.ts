import type { AbstractEngine } from "@babylonjs/core/Engines/abstractEngine.js";
import { BLOCKS_VERSION } from "../../blocks/encode-blocks.js";
import { pixelWorkerUrl } from "../../inference/browser/runtime-files.js";
import { WorkerClient, withoutCredentials } from "../../inference/browser/worker-client.js";
import { messageOf, QuestCacheError } from "../../util/errors.js";
import { retryLater } from "../../util/retry.js";
import { deadline, type Cancel } from "../../util/tasks.js";
import { hasFaithfulBitmaps, type Turn } from "../images/gpu-image.js";
import type { BlockFormatName } from "../worker/ktx-file.js";
import type { LevelJob, PixelCommands } from "../worker/pixel-commands.js";
import { BlockStore } from "./block-store.js";
import { longestSide, rgbaBytes, type ImageFile, type Level, type Size } from "./levels.js";
import type { Form, Refiner, ScalableImage } from "./scalable-image.js";
import { smoothAreasOf } from "./smooth-images.js";
import type { SpareTime } from "./spare-time.js";
import type { DetailHost } from "./detail-host.js";

/** What the worker has made for the next upload. */
interface Made {
  readonly id: string;
  readonly data: ImageBitmap | Uint8Array;
}

/** Images sharpen as RGBA if the worker takes longer than this to start. */
const START_MS = 4000;
/** The worker holds a level several times over, which for a larger one a phone cannot afford. */
const MAX_SIDE = 4096;
/** Smooth images make small files. Others are not searched for smooth areas, nor are small levels. */
const SURVEYED = { mostBytesPerTexel: 0.05, leastSide: 512, mostSide: 2048 };
const RGBA = 5;

/** Has levels compressed for the GPU, and has those that stay RGBA shrunk in their true colours. */
export class LevelRefiner implements Refiner {
  readonly #host: DetailHost;
  readonly #spareTime: SpareTime;
  readonly #onChange: () => void;
  readonly #store: BlockStore;
  /** The ids of what the worker has refused to make. */
  readonly #refused = new Set<string>();
  #format: BlockFormatName | undefined;
  #worker: WorkerClient<PixelCommands> | undefined;
  #made: Made | undefined;
  /** Set while no worker runs. */
  #cancelRetry: Cancel | undefined;

  constructor(host: DetailHost, spareTime: SpareTime, onChange: () => void) {
    this.#host = host;
    this.#spareTime = spareTime;
    this.#onChange = onChange;
    this.#store = new BlockStore(host);
    this.#format = host.options.compressTextures === false ? undefined : formatOf(host.engine);
  }

  /** Tells the levels what each of them will take on the GPU. A first upload never waits for the encoder. */
  weigh(image: ScalableImage, mayEncode: boolean): void {
    const { gpu, levels } = image;
    for (const level of levels) {
      const isHeld = level.side === image.side && image.form === "blocks" && !image.isKept;
      const getsBlocks = mayEncode ? this.#blocksId(image, level) : this.isStored(image, level);
      const share = isHeld || getsBlocks ? 1 / 4 : 1;
      level.gpuBytes = share * rgbaBytes(level, !gpu.source.noMipmap);
    }
  }

  /** Whether the level that the image has should be uploaded again in another form. */
  isDue(image: ScalableImage): boolean {
    const { form, levels, level } = image;
    if (this.awaitsSurvey(image, level)) return true;
    if (form === "blocks") return image.isKept;
    if (this.#blocksId(image, levels[level])) return true;
    return form === "rough" && !!this.#shrunkId(image, level);
  }

  isStored(image: ScalableImage, level: Level): boolean {
    const id = this.#blocksId(image, level);
    return !!id && this.#store.has(id);
  }

  /**
   * Whether to look for smooth areas, which may spare it this level. That takes all levels to come
   * from one file. It costs as much as three compressions and only saves memory, so it needs a lull,
   * unless an earlier visit has stored the result.
   */
  awaitsSurvey(image: ScalableImage, at: number): boolean {
    const { gpu, files, levels, isAdaptive, isKept } = image;
    const [file, larger] = files.all;
    if (smoothAreasOf.has(gpu) || this.#cancelRetry || larger || !file.bytes) return false;
    const isSmallFile = file.bytes.length <= SURVEYED.mostBytesPerTexel * file.width * file.height;
    const fits = levels[at].side >= SURVEYED.leastSide && longestSide(file) <= SURVEYED.mostSide;
    if (!isSmallFile || !fits || !isAdaptive || isKept || !isSrgb(image)) return false;
    const isLull = performance.now() >= this.#spareTime.lullAt;
    return (isLull && at === image.level) || this.#store.has(this.#surveyId(image));
  }

  async survey(image: ScalableImage): Promise<void> {
    const [file] = image.files.all;
    const id = this.#surveyId(image);
    let data = await this.#store.read(id);
    if (!data) {
      const worker = await this.#startWorker().catch((cause) => this.#fail(cause));
      if (!worker) return;
      const job = jobOf(image, file, longestSide(file));
      const found = await worker.call("survey", job, this.#format).catch(() => undefined);
      data = found?.data.slice(0);
      if (found) this.#store.write(id, found, image.owner);
    }
    const [columns, rows] = [file.width >> 1, file.height >> 1];
    smoothAreasOf.set(image.gpu, data && { halvings: new Uint8Array(data), columns, rows });
  }

  /** Deletes the blocks of larger levels, lest the next visit start with them. */
  forgetAbove(image: ScalableImage, at: number): void {
    for (const level of image.levels.slice(at + 1)) {
      const id = this.#blocksId(image, level);
      if (id) this.#store.delete(id);
    }
  }

  /** Whether an upload of this level has to wait for the worker. */
  needsWorker(image: ScalableImage, at: number): boolean {
    return !!this.#unmadeId(image, at);
  }

  /** Has the worker make what an upload of this level needs. Undefined if nothing is lacking. */
  prepare(image: ScalableImage, at: number): Promise<void> | undefined {
    const id = this.#unmadeId(image, at);
    if (!id) return undefined;
    const level = image.levels[at];
    const job = jobOf(image, image.fileFor(at), level.side);
    const compressed = this.#blocksId(image, level) ? image : undefined;
    return this.#spareTime
      .spend(this.#make(id, job, compressed))
      .catch((cause) => this.#fail(cause));
  }

  async upload(
    image: ScalableImage,
    level: Level,
    file: ImageFile,
    turn: Turn,
  ): Promise<Form | undefined> {
    const { gpu, files } = image;
    const blocksId = this.#blocksId(image, level);
    const id = blocksId ?? this.#shrunkId(image, image.levels.indexOf(level));
    let data = id && id === this.#made?.id ? this.#made.data : undefined;
    if (data) this.#made = undefined;
    else if (blocksId && this.#store.has(blocksId)) {
      const stored = await this.#store.read(blocksId);
      data = stored && new Uint8Array(stored);
    }
    if (!id || !data) return undefined;
    const bytes = files.bytesOf(file) ?? gpu.source.bytes;
    try {
      await turn();
      if (!blocksId)
        return await gpu.upload(data, { bytes, mimeType: "image/png" }).then(() => "exact");
      // Babylon turns the UVs of a KTX texture over, unless it is told that its rows are.
      await gpu.upload(data, { bytes, ending: ".ktx", mimeType: "image/ktx", invertY: true });
      // Aliases take these on, and exporters go by them.
      if (gpu.texture) Object.assign(gpu.texture, { invertY: false, format: RGBA });
      return "blocks";
    } catch {
      this.#refused.add(id);
      return undefined;
    } finally {
      if ("close" in data) data.close();
    }
  }

  dispose(): void {
    this.#cancelRetry?.();
    this.#worker?.dispose();
    this.#format = this.#made = undefined;
  }

  async #startWorker(): Promise<WorkerClient<PixelCommands>> {
    const { workerUrl } = this.#host.options;
    const url = (): string =>
      workerUrl ? new URL("pixels.js", withoutCredentials(workerUrl)).href : pixelWorkerUrl();
    const worker = (this.#worker ??= new WorkerClient<PixelCommands>({ url }));
    const late = (): Error => new QuestCacheError("timeout", "Its worker has not started yet.");
    await deadline(worker.ready(), START_MS, late);
    return worker;
  }

  /** `image` is given if it is to be compressed. */
  async #make(id: string, job: LevelJob, image: ScalableImage | undefined): Promise<void> {
    const worker = await this.#startWorker();
    const format = this.#format as BlockFormatName;
    const blocks = image && (await worker.call("compress", job, format).catch(() => undefined));
    if (blocks) this.#store.write(id, blocks, image.owner);
    const data = image
      ? blocks && new Uint8Array(blocks.data)
      : await worker.call("shrink", job).catch(() => undefined);
    if (data) this.#made = { id, data };
    else this.#refused.add(id);
  }

  #fail(cause: unknown, failures = 0): void {
    const { signal } = this.#host;
    if (signal.aborted) return;
    const message = `Images are not compressed for the GPU for now. ${messageOf(cause)}`;
    const isLate = (cause as QuestCacheError).code === "timeout";
    // Many packaged apps allow no worker, and their developers can do nothing about it.
    if (failures === 0 && !isLate && /^(http|blob|about)/.test(location.protocol))
      this.#host.warn(new QuestCacheError("unsupported", message, { cause }));
    const resume = (): void => {
      this.#cancelRetry = undefined;
      this.#onChange();
    };
    const retry = (): unknown =>
      this.#worker?.ready().then(resume, (error) => this.#fail(error, failures + 1));
    this.#cancelRetry = retryLater(failures, retry);
  }

  #surveyId(image: ScalableImage): string {
    return `blocks:${BLOCKS_VERSION}/${this.#format ?? "rgba"}/smooth-areas/${nameOf(image, image.files.all[0])}`;
  }

  /** What the worker has yet to make for an upload of this level. */
  #unmadeId(image: ScalableImage, at: number): string | undefined {
    const level = image.levels[at];
    const id = this.#blocksId(image, level) ?? this.#shrunkId(image, at);
    return id === this.#made?.id || this.isStored(image, level) ? undefined : id;
  }

  /** Undefined if the level is to be RGBA. */
  #blocksId(image: ScalableImage, level: Level): string | undefined {
    const { engine } = this.#host;
    const mayChange = image.gpu.source.detail?.isPacked || image.isAdaptive;
    if (!this.#format || !mayChange || image.isKept || image.isPalette) return undefined;
    const takesAnySize = this.#format === "astc" && !engine.isWebGPU;
    if (!(takesAnySize || fitsBlocks(level, engine.isWebGPU)) || level.side > MAX_SIDE)
      return undefined;
    const id = `blocks:${BLOCKS_VERSION}/${this.#format}/${nameOf(image, level)}.ktx`;
    const canBeHad = !this.#cancelRetry || this.#store.has(id);
    return canBeHad && !this.#refused.has(id) ? id : undefined;
  }

  /** Undefined unless the level is made by shrinking, and the browser would get its colours wrong. */
  #shrunkId(image: ScalableImage, at: number): string | undefined {
    const [level, side] = [image.levels[at], longestSide(image.fileFor(at))];
    if (!isSrgb(image) || this.#cancelRetry || level.side === side || side > MAX_SIDE) return;
    const id = nameOf(image, level);
    return this.#refused.has(id) ? undefined : id;
  }
}

/** Desktop drivers that offer ASTC often hold it as RGBA, so BC7 goes first. */
function formatOf(engine: AbstractEngine): BlockFormatName | undefined {
  const { bptc, astc } = engine.getCaps();
  if ((engine as { webGLVersion?: number }).webGLVersion === 1) return undefined;
  return bptc ? "bc7" : astc ? "astc" : undefined;
}

/** BC7 and WebGPU want whole blocks. Babylon 7 also miscounts those of some odd mipmaps on WebGPU. */
function fitsBlocks({ width, height }: Size, isWebGpu: boolean): boolean {
  return [width, height].every((side) => {
    for (let mip = side; isWebGpu && mip > 4; mip /= 2)
      if (mip % 4 > 0 && mip % 4 < 1) return false;
    return side % 4 === 0;
  });
}

function jobOf(image: ScalableImage, file: ImageFile, side: number): LevelJob {
  const { invertY, noMipmap } = image.gpu.source;
  return {
    bytes: image.files.bytesOf(file) as Uint8Array<ArrayBuffer>,
    mimeType: file.mimeType,
    side,
    isFlipped: !!invertY,
    srgb: isSrgb(image),
    mips: !noMipmap,
    hasBitmaps: hasFaithfulBitmaps(),
  };
}

function isSrgb({ gpu: { source } }: ScalableImage): boolean {
  return source.srgb && source.supportsSrgb;
}

function nameOf(image: ScalableImage, { width, height }: Size): string {
  const { hash, invertY, noMipmap } = image.gpu.source;
  const traits = [isSrgb(image) && "srgb", invertY && "flipped", !noMipmap && "mips"];
  return [...traits.filter(Boolean), `${hash}-${width}x${height}`].join("/");
}
