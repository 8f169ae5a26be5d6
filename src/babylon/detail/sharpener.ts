// All of texture detail that runs only once an image has been drawn. It is a chunk of its own.
import type { Camera } from "@babylonjs/core/Cameras/camera.js";
import type { BaseTexture } from "@babylonjs/core/Materials/Textures/baseTexture.js";
import type { RenderTargetTexture } from "@babylonjs/core/Materials/Textures/renderTargetTexture.js";
import type { Asset } from "../../core/asset.js";
import { deadline, type Cancel } from "../../util/tasks.js";
import type { GpuImage } from "../images/gpu-image.js";
import { ImageLink } from "../images/image-link.js";
import { listen } from "../internals/members.js";
import type { DrawLog, Pass } from "./draw-log.js";
import { Foresight } from "./foresight.js";
import { LevelRefiner } from "./level-refiner.js";
import { LevelScheduler } from "./level-scheduler.js";
import { longestSide } from "./levels.js";
import type { LooseImages } from "./loose-images.js";
import { addNeed, WHOLE, type Needs } from "./mesh-needs.js";
import { NeedWatcher } from "./need-watcher.js";
import type { PictureTaker } from "./pictures.js";
import { isFor, Redraws } from "./redraws.js";
import type { ScalableImage, ScalingHost } from "./scalable-image.js";
import { measureMeshes, screenOf } from "./scene-needs.js";
import { cameraView } from "./screen-size.js";
import { SpareTime } from "./spare-time.js";
import type { DetailHost } from "./detail-host.js";
import { readWhole } from "./whole-images.js";

export { leaveWhole } from "./whole-images.js";

/** What the first draw's code has set up. */
export interface SharedDetail {
  readonly images: ReadonlyMap<GpuImage, ScalableImage>;
  readonly loose: LooseImages;
  readonly log: DrawLog;
  readonly scaling: ScalingHost;
}

type Read = Parameters<PictureTaker["readPixels"]>[1];
type Pixels = ReturnType<Read>;

/** Babylon gives up on a screenshot after 30 s. */
const PICTURE_MS = 20_000;

/** Gives each image the size that the screen needs and the GPU budget allows. */
export class Sharpener {
  readonly #detail: SharedDetail;
  readonly #host: DetailHost;
  readonly #refiner: LevelRefiner;
  readonly #watcher: NeedWatcher;
  readonly #scheduler: LevelScheduler;
  readonly #foresight: Foresight;
  readonly #redraws: Redraws;
  readonly #stops: Cancel[];

  constructor(detail: SharedDetail, host: DetailHost) {
    const { engine, frames, core } = (this.#host = host);
    const { images, log, scaling } = (this.#detail = detail);
    const wake = (): void => this.wake();
    const spareTime = new SpareTime();
    const refiner = (scaling.refiner = this.#refiner = new LevelRefiner(host, spareTime, wake));
    const scheduler = (this.#scheduler = new LevelScheduler({
      tier: core.gpu,
      frames,
      images,
      refiner,
      spareTime,
      warn: (warning) => host.warn(warning),
      needs: () => this.#watcher.needs,
      measure: () => this.#watcher.measureNow(),
      foresight: () => this.#foresight,
    }));
    this.#redraws = new Redraws({ engine, log, images, scheduler });
    const onChange = (passes: ReadonlyMap<Pass, Needs>): void => {
      scheduler.hasDrawn ||= passes.size > 0;
      this.#redraws.note(passes);
      scheduler.wake();
    };
    const onFirstNeeds = (): void => {
      scheduler.hasDrawn = true;
      scheduler.wake();
    };
    this.#watcher = new NeedWatcher({ engine, frames, log, images, onChange, onFirstNeeds });
    this.#foresight = new Foresight(core, this.#watcher, wake);
    const pause = (paused: boolean) => (): void => {
      scheduler.paused = paused;
      scheduler.wake();
    };
    this.#stops = [
      core.observe(this.#foresight),
      core.observe(spareTime),
      listen(engine.onContextLostObservable, pause(true)),
      listen(engine.onContextRestoredObservable, pause(false)),
    ];
    if (log.passes.size > 0) this.onDraw();
    else this.wake();
  }

  onDraw(): void {
    this.#watcher.onFrame();
  }

  wake(): void {
    this.#scheduler.wake();
  }

  weigh(image: ScalableImage): void {
    this.#refiner.weigh(image, false);
  }

  targetOf(image: ScalableImage): number {
    return this.#scheduler.demandOf(image).target;
  }

  /**
   * Raises these images and the asset's own to their exact pixels, or as far as the budget allows. It
   * rejects if neither a level nor the original can be had. An abort lets them follow the screen again.
   */
  async complete(asset: Asset, ofModels: readonly GpuImage[], signal: AbortSignal): Promise<void> {
    const { images, loose } = this.#detail;
    const origin = loose.originOf(asset);
    const wasCompleted = loose.completed.has(asset.id);
    if (origin) loose.completed.add(asset.id);
    const own = [...images.values()].filter(({ owner }) => origin && owner === asset);
    const all = [...ofModels.flatMap((gpu) => images.get(gpu) ?? []), ...own];
    for (const image of all) image.completions++;
    try {
      await Promise.allSettled(all.map(({ gpu }) => gpu.ready));
      signal.throwIfAborted();
      // The textures that are yet to be made of the file then find its pixels on the device.
      const limit = this.#host.options.maxTextureSize ?? Infinity;
      const { part } = origin?.files.findLast((file) => longestSide(file) <= limit) ?? {};
      if (origin && part && all.length === 0 && !origin.source.isStored(part)) {
        await origin.source.read(part, { signal, urgency: () => "detail" }).catch((cause) => {
          signal.throwIfAborted();
          return origin.source.originalImage(0, cause);
        });
      }
      for (const { files } of all) files.forgetFailure();
      const wait = this.#scheduler.wait(new Map(all.map(({ gpu }) => [gpu, WHOLE])), true);
      signal.addEventListener("abort", wait.end);
      await wait.settled.finally(wait.end);
      signal.throwIfAborted();
    } catch (error) {
      for (const image of all) if (--image.completions === 0) image.files.reading?.cancel();
      if (!wasCompleted) loose.completed.delete(asset.id);
      throw error;
    }
  }

  /** `early` is what the texture held when the game asked, if that was a while ago. */
  readPixels(texture: BaseTexture, read: Read, early?: Pixels): Pixels | undefined {
    const { images, log, scaling } = this.#detail;
    const image = images.get(ImageLink.of(texture)?.image as GpuImage);
    if (image && image.isWhole) return undefined;
    if (image) return readWhole(image, read, this.#host, scaling) as Pixels;
    const mayLack = (pass: Pass): boolean =>
      isFor(pass, texture) &&
      [...pass.sides].some(([gpu, side]) => side < (images.get(gpu)?.levels.at(-1)?.side ?? 0));
    const passes = [...log.passes.values(), ...this.#watcher.passes];
    if (!this.#redraws.pending.has(texture) && !passes.some(mayLack)) return undefined;
    // The game may draw its next picture on the target without waiting for this one.
    const present = early ?? read(texture);
    let isReused = false;
    const observer = (texture as RenderTargetTexture).onAfterUnbindObservable?.addOnce(
      () => (isReused = true),
    );
    return this.#watcher.measureNow().then(async () => {
      observer?.remove();
      const redraw = !isReused && this.#redraws.pending.get(texture);
      if (redraw) redraw.wait.hurry();
      const isRedrawn = redraw && (await deadline(redraw.done, PICTURE_MS, Error).catch(() => {}));
      return ((isRedrawn && read(texture)) || present) as Promise<ArrayBufferView>;
    });
  }

  async sharpenFor(camera: Camera, target?: RenderTargetTexture): Promise<void> {
    const scene = camera.getScene();
    const meshes = (target?.renderList ?? scene.meshes).slice();
    for (const mesh of meshes) mesh.computeWorldMatrix(true);
    const views = [cameraView(camera, target?.getSize() ?? screenOf(scene))];
    const needs: Needs = new Map();
    await this.#watcher.measureNow();
    await this.#watcher.run(measureMeshes(meshes, views, needs), () => true);
    for (const [gpu, need] of this.#watcher.needs) if (need.isInView) addNeed(needs, gpu, need);
    const wait = this.#scheduler.wait(needs, true);
    await deadline(wait.settled, PICTURE_MS, Error).finally(() => {
      if (target?.getScene()) target.onDisposeObservable.addOnce(wait.end);
      else wait.end();
    });
  }

  dispose(): void {
    for (const stop of this.#stops) stop();
    this.#watcher.dispose();
    this.#scheduler.dispose();
    this.#refiner.dispose();
  }
}
