import type { BaseTexture } from "@babylonjs/core/Materials/Textures/baseTexture.js";
import type { Scene } from "@babylonjs/core/scene.js";
import { openGltf } from "../../prepare/gltf-file.js";
import type { PreparedModel } from "../../prepare/prepared-model.js";
import { QuestCacheError } from "../../util/errors.js";
import type { LazyModule } from "../../util/lazy-module.js";
import type { Turn } from "../images/gpu-image.js";
import type { Destination, GltfLoadSpec } from "../interception/load-spec.js";
import { checkBabylon } from "../internals/check.js";
import { UnexpectedBabylon } from "../internals/members.js";
import type { buildTemplate } from "../templates/build-template.js";
import type { HiddenScenes } from "../templates/hidden-scenes.js";
import { loaderData, runLoader, type LoaderRun } from "../templates/run-loader.js";
import { SingleUse } from "../templates/single-use.js";
import type { ModelTemplate, SharedTemplate } from "../templates/template.js";
import type { ModelFiles } from "./model-files.js";
import type { ModelJob } from "./model-job.js";

export interface FactoryParts {
  readonly hidden: HiddenScenes;
  readonly files: ModelFiles;
  readonly templateCode: LazyModule<{ buildTemplate: typeof buildTemplate }>;
  warn(warning: QuestCacheError): void;
}

/** Parses a model into a template where copies can equal a stock load, and for one use otherwise. */
export class TemplateFactory {
  /** Counts WebGL context restores. Buffers made before one are dead. */
  restores = 0;
  /** False once a private member of Babylon has proved not to be as expected. */
  supported = true;
  readonly #parts: FactoryParts;

  constructor(scene: Scene, parts: FactoryParts) {
    this.#parts = parts;
    this.#unlessUnexpected(() => checkBabylon(scene));
  }

  /** A prefetch passes `turn`, so that its work is spread over frames. */
  async parse(job: ModelJob, spec: GltfLoadSpec, turn?: Turn): Promise<ModelTemplate> {
    const { files, controller } = job;
    if (spec.key !== undefined && files.reusable && this.supported) {
      const { restores } = this;
      const model = await this.#parts.files.prepared(job, spec);
      controller.signal.throwIfAborted();
      try {
        const template = model && (await this.#build(model, job, spec, turn));
        if (template && restores === this.restores) return template;
        template?.dispose();
        if (template) return await this.parse(job, spec, turn);
      } catch (error) {
        if (error instanceof UnexpectedBabylon) this.#standAside(error);
        // Otherwise the loader gets the original, and says what is wrong with it if anything is.
        else if (error instanceof QuestCacheError || turn) throw error;
      }
    }
    controller.signal.throwIfAborted();
    const { destination } = spec.call;
    if (turn || !destination) return new SingleUse(files.record);
    return this.#parseForOneUse(job, spec, destination);
  }

  /** For a texture that the loader makes in the game's own scene. */
  serveImage({ images }: Destination, texture: BaseTexture): void {
    this.#unlessUnexpected(() => images.serve(texture, "url"));
  }

  async #build(
    model: PreparedModel,
    job: ModelJob,
    spec: GltfLoadSpec,
    turn: Turn | undefined,
  ): Promise<SharedTemplate | undefined> {
    const code = await this.#parts.templateCode.get();
    job.controller.signal.throwIfAborted();
    let { key } = spec;
    const dependency: LoaderRun["dependency"] = (uri, address) => {
      const served = this.#parts.files.dependency(job, uri, address);
      // Nothing tells whether the next load would get the same bytes.
      if (!served) key = undefined;
      return served;
    };
    const load = { ...this.#parts.hidden.get(spec.traits), spec, turn, dependency };
    return code?.buildTemplate(model, load, () => ({
      key: job.files.reusable ? key : undefined,
      edition: job.files.record,
    }));
  }

  async #parseForOneUse(
    job: ModelJob,
    spec: GltfLoadSpec,
    destination: Destination,
  ): Promise<SingleUse> {
    const { files } = this.#parts;
    const { json, bin } = openGltf(job.asset.id, await files.original(job));
    const loaded = await runLoader({
      scene: destination.scene,
      loader: await spec.call.takeLoader(),
      spec,
      into: spec.call.into,
      // The game may write to the bytes that it gets.
      data: loaderData(json, bin?.slice()),
      onTexture: (texture) => this.serveImage(destination, texture),
      dependency: (uri, address) => files.dependency(job, uri, address),
    });
    return new SingleUse(job.files.record, loaded);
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
