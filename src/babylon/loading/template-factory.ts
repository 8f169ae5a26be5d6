import type { BaseTexture } from "@babylonjs/core/Materials/Textures/baseTexture.js";
import type { Scene } from "@babylonjs/core/scene.js";
import { QuestCacheError } from "../../util/errors.js";
import { openGltf } from "../../prepare/gltf-file.js";
import type { PreparedModel } from "../../prepare/prepared-model.js";
import type { AssetFiles } from "../../storage/asset-files.js";
import type { Turn } from "../images/gpu-image.js";
import type { SceneImages } from "../images/scene-images.js";
import type { GltfLoadSpec } from "../interception/load-spec.js";
import { checkBabylon, checkContents } from "../internals/check.js";
import { UnexpectedBabylon } from "../internals/members.js";
import { checkGroup } from "../internals/rigs.js";
import type { ModelFiles } from "./model-files.js";
import { animationClasses, ClipSet } from "../clone/clip-set.js";
import { HiddenScene } from "../templates/hidden-scene.js";
import { loadPrepared } from "../templates/load-prepared.js";
import { disposeLoaded, loaderData, runLoader } from "../templates/run-loader.js";
import { SharedTemplate, SingleUse, type ModelTemplate } from "../templates/template.js";

export interface FactoryParts {
  readonly scene: Scene;
  readonly images: SceneImages;
  readonly files: ModelFiles;
  warn(warning: QuestCacheError): void;
}

export interface ParseJob {
  readonly files: AssetFiles;
  readonly spec: GltfLoadSpec;
  readonly signal: AbortSignal;
  /** Present for a prefetch. */
  readonly turn: Turn | undefined;
}

/** Parses a model into a template where copies can equal a stock load, and for one use otherwise. */
export class TemplateFactory {
  readonly hidden: HiddenScene;
  /** Counts WebGL context restores. Buffers made before one are dead. */
  restores = 0;
  /** False once a private member of Babylon has proved not to be as expected. */
  supported = true;
  readonly #parts: FactoryParts;

  constructor(parts: FactoryParts) {
    this.#parts = parts;
    this.hidden = new HiddenScene(parts.scene);
    this.#unlessUnexpected(() => checkBabylon(parts.scene));
  }

  async parse(job: ParseJob): Promise<ModelTemplate> {
    const { files, spec, turn } = job;
    if (spec.key !== undefined && files.reusable && this.supported) {
      const { restores } = this;
      const model = await this.#parts.files.prepared(files, spec);
      job.signal.throwIfAborted();
      try {
        const template = model && (await this.#build(model, job));
        if (template && restores === this.restores) return template;
        template?.dispose();
        if (template) return await this.parse(job);
      } catch (error) {
        if (error instanceof UnexpectedBabylon) this.#standAside(error);
        // Otherwise the loader gets the original, and says what is wrong with it if anything is.
        else if (error instanceof QuestCacheError || turn) throw error;
      }
    }
    job.signal.throwIfAborted();
    return turn ? new SingleUse(files.record) : this.#parseForOneUse(job);
  }

  /** For a texture that the loader makes in the game's own scene. */
  serveImage(texture: BaseTexture): void {
    this.#unlessUnexpected(() => this.#parts.images.serve(texture, "url"));
  }

  async #build(model: PreparedModel, job: ParseJob): Promise<SharedTemplate> {
    const { scene, images } = this.#parts;
    const { files, spec, turn } = job;
    const classes = model.clips.length > 0 ? await animationClasses() : undefined;
    let { key } = spec;
    const hidden = this.hidden.get();
    const loaded = await loadPrepared(model, {
      scene: hidden,
      spec,
      images,
      turn,
      dependency: (uri, address) => {
        const served = this.#parts.files.dependency(job, uri, address);
        // Nothing tells whether the next load would get the same bytes.
        if (!served) key = undefined;
        return served;
      },
    });
    try {
      await turn?.();
      checkContents(loaded.contents);
      if (classes) {
        const group = new classes.AnimationGroup("", hidden);
        group.dispose();
        checkGroup(group);
      }
      return new SharedTemplate({
        key: files.reusable ? key : undefined,
        edition: files.record,
        loaded,
        clips: classes && new ClipSet(model, loaded.contents, spec.settings.options, classes),
        geometryBytes: model.geometry.byteLength,
        scene,
        images,
      });
    } catch (error) {
      disposeLoaded(loaded);
      throw error;
    }
  }

  async #parseForOneUse(job: ParseJob): Promise<SingleUse> {
    const { scene } = this.#parts;
    const { files, spec } = job;
    const { json, bin } = openGltf(files.record.id, await this.#parts.files.original(files));
    const loaded = await runLoader({
      scene,
      loader: await spec.call.takeLoader(),
      spec,
      into: spec.call.into,
      // The game may write to the bytes that it gets.
      data: loaderData(json, bin?.slice()),
      onTexture: (texture) => this.serveImage(texture),
      dependency: (uri, address) => this.#parts.files.dependency(job, uri, address),
    });
    return new SingleUse(files.record, loaded);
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
