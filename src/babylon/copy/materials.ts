import type { PBRMaterial } from "@babylonjs/core/Materials/PBR/pbrMaterial.js";
import type { Material } from "@babylonjs/core/Materials/material.js";
import type { MaterialPluginBase } from "@babylonjs/core/Materials/materialPluginBase.js";
import type { BaseTexture } from "@babylonjs/core/Materials/Textures/baseTexture.js";
import type { Texture } from "@babylonjs/core/Materials/Textures/texture.js";
import { isolateSampling } from "../images.js";
import { classOf, fieldsOf } from "../internals.js";
import { copyFields, copyMetadata, type Twins } from "./values.js";

/** A texture of its own, with its own offsets and level, on the template's GPU image. */
export function copyTexture(source: BaseTexture, twins: Twins): BaseTexture {
  const twin = new (classOf<typeof Texture>(source))(null, source.getScene());
  copyFields(source, twin, twins);
  copyMetadata(source, twin);
  twin._buffer = (source as Texture)._buffer;
  twin._texture = source._texture;
  isolateSampling(twin);
  twin._texture?.incrementReferences();
  return twins.add(source, twin);
}

/** Its textures must have been copied already. */
export function copyMaterial(source: Material, twins: Twins): Material {
  const twin = new (classOf<typeof PBRMaterial>(source))(source.name, source.getScene());
  copyFields(source, twin, twins);
  copyMetadata(source, twin);
  // A plugin joins in when a setter first enables it, and no setter has run.
  const { pluginManager } = twin;
  for (const { name } of fieldsOf(source.pluginManager ?? {})
    ._activePlugins as MaterialPluginBase[]) {
    const plugin = pluginManager?.getPlugin(name);
    if (plugin) pluginManager?._activatePlugin(plugin);
  }
  return twins.add(source, twin);
}
