import type { PBRMaterial } from "@babylonjs/core/Materials/PBR/pbrMaterial.js";
import type { Material } from "@babylonjs/core/Materials/material.js";
import type { MaterialPluginBase } from "@babylonjs/core/Materials/materialPluginBase.js";
import type { BaseTexture } from "@babylonjs/core/Materials/Textures/baseTexture.js";
import type { Texture } from "@babylonjs/core/Materials/Textures/texture.js";
import { isolateSampling } from "../../templates/shared-images.js";
import { classOf, fieldsOf } from "../../internals.js";
import { copyFields, copyMetadata, type CloneMap } from "./values.js";

/** A texture of its own, with its own offsets and level, on the template's GPU image. */
export function copyTexture(source: BaseTexture, clones: CloneMap): BaseTexture {
  const clone = new (classOf<typeof Texture>(source))(null, source.getScene());
  copyFields(source, clone, clones);
  copyMetadata(source, clone);
  clone._buffer = (source as Texture)._buffer;
  clone._texture = source._texture;
  isolateSampling(clone);
  clone._texture?.incrementReferences();
  return clones.add(source, clone);
}

/** Its textures must have been copied already. */
export function copyMaterial(source: Material, clones: CloneMap): Material {
  const clone = new (classOf<typeof PBRMaterial>(source))(source.name, source.getScene());
  copyFields(source, clone, clones);
  copyMetadata(source, clone);
  // A plugin joins in when a setter first enables it, and no setter has run.
  const { pluginManager } = clone;
  for (const { name } of fieldsOf(source.pluginManager ?? {})
    ._activePlugins as MaterialPluginBase[]) {
    const plugin = pluginManager?.getPlugin(name);
    if (plugin) pluginManager?._activatePlugin(plugin);
  }
  return clones.add(source, clone);
}
