import type { AssetContainer } from "@babylonjs/core/assetContainer.js";
import type { Effect } from "@babylonjs/core/Materials/effect.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { Part, Template } from "../../core/backend.js";
import type { AssetRecord } from "../../storage/records.js";
import { offScene, poseTextures, type Contents } from "../contents.js";
import { copyAnimations } from "../copies/clone/animations.js";
import { copyModel } from "../copies/clone/model.js";
import type { CloneMap } from "../copies/clone/values.js";
import { classOf, fieldsOf } from "../internals.js";
import { measure } from "./gpu-bytes.js";
import { disposeLoaded, type Loaded } from "./run-loader.js";

export type ModelTemplate = SharedTemplate | SingleUse;

/** Lights and fog change a material's shader, so a template keeps the latest few. */
const SHADERS_PER_MATERIAL = 6;

/** A parsed model that is never drawn or handed out. Copies are made of it. */
export class SharedTemplate implements Template {
  readonly key: string;
  readonly parts: readonly Part[];
  readonly edition: AssetRecord;
  readonly contents: Contents;
  disposed = false;
  onDispose: (() => void) | undefined;
  readonly #container: AssetContainer;
  readonly #shaders = new Set<Effect>();

  constructor(key: string, edition: AssetRecord, { result, contents }: Loaded) {
    this.key = key;
    this.edition = edition;
    this.contents = contents;
    this.parts = measure(contents);
    this.#container = result as AssetContainer;
    for (const texture of poseTextures(contents)) this.scene.removeTexture(texture);
    // Disposal would empty the groups, which copies may have yet to read.
    this.#container.animationGroups.length = 0;
  }

  get scene(): Scene {
    return this.#container.scene;
  }

  /** A copy outside the scene, without animation groups. */
  copy(clones: CloneMap): Contents {
    const copy = offScene(this.scene, () => copyModel(this.contents, this.scene, clones));
    for (const material of copy.materials) {
      material.onEffectCreatedObservable.add(({ effect }) => this.#keepShader(effect));
    }
    return copy;
  }

  animate(copy: Contents, clones: CloneMap): void {
    copy.animationGroups = offScene(this.scene, () =>
      copyAnimations(this.contents, this.scene, clones),
    );
  }

  createContainer(): AssetContainer {
    return new (classOf<typeof AssetContainer>(this.#container))(this.scene);
  }

  dispose(): void {
    this.disposed = true;
    this.onDispose?.();
    this.#container.dispose();
    for (const shader of this.#shaders) shader.dispose();
    this.#shaders.clear();
  }

  /** Babylon drops a shader with its last mesh, and the next copy would wait for it to compile. */
  #keepShader(shader: Effect): void {
    if (this.disposed || this.#shaders.has(shader)) return;
    (fieldsOf(shader)._refCount as number)++;
    const [oldest] = this.#shaders.add(shader);
    if (this.#shaders.size <= SHADERS_PER_MATERIAL * this.contents.materials.length) return;
    this.#shaders.delete(oldest);
    oldest.dispose();
  }
}

/** A model that cannot be copied faithfully. It was parsed for one request, which takes it whole. */
export class SingleUse implements Template {
  readonly key = undefined;
  readonly parts: readonly Part[];
  readonly edition: AssetRecord;
  #loaded: Loaded | undefined;

  /** A prefetch has nobody to parse for, so it loads nothing. */
  constructor(edition: AssetRecord, loaded?: Loaded) {
    this.edition = edition;
    this.parts = loaded ? measure(loaded.contents) : [];
    this.#loaded = loaded;
  }

  take(): Loaded {
    const loaded = this.#loaded as Loaded;
    this.#loaded = undefined;
    return loaded;
  }

  dispose(): void {
    if (this.#loaded) disposeLoaded(this.take());
  }
}
