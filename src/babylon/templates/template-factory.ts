import type { Scene } from "@babylonjs/core/scene.js";
import type { AssetFiles } from "../../storage/asset-source.js";
import { parseFiles } from "./run-loader.js";
import type { GltfLoadSpec } from "../interception/load-spec.js";
import { SharedTemplate, SingleUse, type ModelTemplate } from "./template.js";

/** Loader extensions that only shape geometry, materials, textures or metadata. */
const COPYABLE_EXTENSION = new RegExp(
  "^(ExtrasAsMetadata|KHR_draco_mesh_compression|(EXT|KHR)_meshopt_compression|" +
    "KHR_mesh_quantization|(EXT|KHR)_texture_(transform|basisu|webp|avif)|KHR_materials_(unlit|" +
    "emissive_strength|ior|specular|clearcoat|sheen|iridescence|anisotropy|pbrSpecularGlossiness))$",
);

const NOT_COPYABLE = new Error("not copyable");

/** Parses a model into a template where copies can equal a stock load, and for one use otherwise. */
export class TemplateFactory {
  /** Counts WebGL context restores. Buffers made before one are dead. */
  restores = 0;
  readonly #scene: Scene;
  /** The hashes of model files that proved not to be copyable. */
  readonly #uncopyable = new Set<string>();

  constructor(scene: Scene) {
    this.#scene = scene;
  }

  async parse(files: AssetFiles, spec: GltfLoadSpec, requested: boolean): Promise<ModelTemplate> {
    const { record, reusable, copyable } = files;
    const { hash } = record.files[0];
    if (spec.key !== undefined && reusable && copyable && !this.#uncopyable.has(hash)) {
      try {
        return await this.#parseShared(files, spec, spec.key);
      } catch (error) {
        if (error !== NOT_COPYABLE) throw error;
        this.#uncopyable.add(hash);
      }
    }
    if (!requested) return new SingleUse(record);
    const loader = await spec.takeLoader();
    return new SingleUse(record, await parseFiles(this.#scene, loader, files, spec, true));
  }

  async #parseShared(files: AssetFiles, spec: GltfLoadSpec, key: string): Promise<SharedTemplate> {
    const { restores } = this;
    const loader = spec.settings.createLoader();
    loader.animationStartMode = 0;
    loader.compileMaterials = false;
    // Only the loader knows which extensions are registered. It names them before it builds.
    loader.onExtensionLoadedObservable.add(({ name }) => {
      if (!COPYABLE_EXTENSION.test(name)) throw NOT_COPYABLE;
    });
    const order = { ...spec, into: "container" as const };
    const loaded = await parseFiles(this.#scene, loader, files, order, false);
    const template = new SharedTemplate(key, files.record, loaded);
    if (restores === this.restores) return template;
    template.dispose();
    return this.#parseShared(files, spec, key);
  }
}
