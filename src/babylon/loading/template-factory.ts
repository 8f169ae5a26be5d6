import type { BaseTexture } from "@babylonjs/core/Materials/Textures/baseTexture.js";
import type { Scene } from "@babylonjs/core/scene.js";
import { openGltf } from "../../prepare/gltf-file.js";
import type { PreparedModel } from "../../prepare/prepared-model.js";
import { hasCode, QuestCacheError } from "../../util/errors.js";
import type { LazyModule } from "../../util/lazy-module.js";
import type { Turn } from "../images/gpu-image.js";
import type { ImageHost } from "../images/image-link.js";
import type { SceneImages } from "../images/scene-images.js";
import type { Destination, GltfLoadSpec } from "../interception/load-spec.js";
import type { checkBabylon } from "../internals/check.js";
import type { Loaded } from "../internals/contents.js";
import { UnexpectedBabylon } from "../internals/members.js";
import type { buildTemplate } from "../templates/build-template.js";
import type { HiddenScenes } from "../templates/hidden-scenes.js";
import type { measure } from "../templates/measure.js";
import { disposeLoaded, loaderData, runLoader, type LoaderRun } from "../templates/run-loader.js";
import { SingleUse } from "../templates/single-use.js";
import type { ModelTemplate, SharedTemplate } from "../templates/template.js";
import { abortable } from "./abortable.js";
import type { ModelFiles } from "./model-files.js";
import type { Build, ModelJob } from "./model-job.js";

interface TemplateCode {
  readonly SceneImages: typeof SceneImages;
  readonly buildTemplate: typeof buildTemplate;
  readonly checkBabylon: typeof checkBabylon;
  readonly measure: typeof measure;
}

export interface FactoryParts {
  readonly hidden: HiddenScenes;
  readonly files: ModelFiles;
  readonly templateCode: LazyModule<TemplateCode>;
  readonly imageHost: ImageHost;
  /** Resolves with what chooses the size of images, if the game uses that. */
  detail(): Promise<{ prepare(...args: Parameters<Build>): Promise<PreparedModel> } | undefined>;
  warn(warning: QuestCacheError): void;
}

/** Parses a model into a template where copies can equal a stock load, and for one use otherwise. */
export class TemplateFactory {
  /** Counts WebGL context restores. Buffers made before one are dead. */
  restores = 0;
  /** False once a private member of Babylon has proved not to be as expected. */
  supported = true;
  /** Those that are not disposed, whether they serve requests or only their last copies. */
  readonly templates = new Set<SharedTemplate>();
  readonly #parts: FactoryParts;
  readonly #hiddenImages = new Map<Scene, SceneImages>();
  #isChecked = false;

  constructor(parts: FactoryParts) {
    this.#parts = parts;
  }

  /** Has the code that a parse needs travel beside the files. */
  requestCode(): void {
    void this.#parts.templateCode.get();
  }

  /** A prefetch passes `turn`, so that its work is spread over frames. */
  async parse(job: ModelJob, spec: GltfLoadSpec, turn?: Turn): Promise<ModelTemplate> {
    const { controller } = job;
    const { restores } = this;
    // A model that is parsed for one use gets its images' size limit from this too.
    const [code] = await Promise.all([this.#parts.templateCode.get(), this.#parts.detail()]);
    controller.signal.throwIfAborted();
    job.setback = !code;
    if (code && !this.#isChecked) {
      this.#isChecked = true;
      this.#unlessUnexpected(() => code.checkBabylon(this.#parts.hidden.get(spec.traits)));
    }
    const build: Build = async (model, parts) => {
      controller.signal.throwIfAborted();
      if (!code || !this.supported) return undefined;
      try {
        const sized = await (await this.#parts.detail())?.prepare(model, parts);
        return await this.#build(code, sized ?? model, job, spec, turn);
      } catch (error) {
        if (error instanceof UnexpectedBabylon) this.#standAside(error);
        // Otherwise the loader gets the original, and says what is wrong with it if anything is.
        else if (error instanceof QuestCacheError || turn) throw error;
        return undefined;
      }
    };
    let template = await job.unpack?.(spec, build);
    if (!template && code && spec.key !== undefined && job.files.reusable && this.supported) {
      const model = await this.#parts.files.prepared(job, spec);
      template = model && (await build(model));
    }
    if (template && restores === this.restores) return template;
    template?.dispose();
    if (template) return this.parse(job, spec, turn);
    controller.signal.throwIfAborted();
    const { destination } = spec.call;
    if (turn || !destination) return new SingleUse(job.files.record);
    return this.#parseForOneUse(job, spec, destination).catch((error: unknown) => {
      if (!hasCode(job.setback, "network")) throw error;
      // The loader has missed the same decoder, and would blame the model.
      const { id } = job.asset;
      const message = `Could not load ${id}. ${job.setback.message}`;
      throw new QuestCacheError("network", message, { url: id, cause: error });
    });
  }

  /** For a texture that the loader makes in the game's own scene. */
  serveImage({ images }: Destination, texture: BaseTexture): void {
    this.#unlessUnexpected(() => images?.serve(texture, "url"));
  }

  async #build(
    code: TemplateCode,
    model: PreparedModel,
    job: ModelJob,
    spec: GltfLoadSpec,
    turn: Turn | undefined,
  ): Promise<SharedTemplate> {
    job.controller.signal.throwIfAborted();
    let { key } = spec;
    const dependency: LoaderRun["dependency"] = (uri, address) => {
      const served = this.#parts.files.dependency(job, uri, address);
      // Nothing tells whether the next load would get the same bytes.
      if (!served) key = undefined;
      return served;
    };
    const scene = this.#parts.hidden.get(spec.traits);
    const images = this.#hiddenImages.get(scene) ?? new code.SceneImages(this.#parts.imageHost);
    this.#hiddenImages.set(scene, images);
    const load = { scene, images, spec, turn, dependency };
    const template = await code.buildTemplate(model, load, () => ({
      key: job.files.reusable ? key : undefined,
      edition: job.files.record,
    }));
    return this.#list(template);
  }

  /** A listener that was made in `#build` would keep the job's files for as long as the template. */
  #list(template: SharedTemplate): SharedTemplate {
    this.templates.add(template);
    template.onDispose.add(() => this.templates.delete(template));
    return template;
  }

  async #parseForOneUse(
    job: ModelJob,
    spec: GltfLoadSpec,
    destination: Destination,
  ): Promise<SingleUse> {
    const { files, templateCode } = this.#parts;
    const { json, bin } = openGltf(job.asset.id, await files.original(job));
    const running = runLoader({
      scene: destination.scene,
      loader: await spec.call.takeLoader(),
      spec,
      into: spec.call.into,
      // The game may write to the bytes that it gets.
      data: loaderData(json, bin?.slice()),
      onTexture: (texture) => this.serveImage(destination, texture),
      dependency: (uri, address) => files.dependency(job, uri, address),
    });
    // The loader of a disposed scene never answers, and another scene's request may be next.
    const loaded = await abortable<Loaded>(job.asset, destination.signal, (outcome) => {
      running.then(outcome.resolve, outcome.reject);
      return () => outcome.reject(undefined);
    }).catch((error: unknown) => {
      if (!destination.signal?.aborted) throw error;
      running.then(disposeLoaded).catch(() => {});
      return undefined;
    });
    return new SingleUse(
      job.files.record,
      loaded,
      loaded && templateCode.module?.measure(loaded.contents),
    );
  }

  #unlessUnexpected(work: () => void): void {
    try {
      if (this.supported) work();
    } catch (error) {
      if (!(error instanceof UnexpectedBabylon)) throw error;
      this.#standAside(error);
    }
  }

  #standAside(error: UnexpectedBabylon): void {
    if (this.supported) this.#parts.warn(error);
    this.supported = false;
  }
}
