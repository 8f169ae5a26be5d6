import type { Effect } from "@babylonjs/core/Materials/effect.js";
import type { Material } from "@babylonjs/core/Materials/material.js";
import type { MaterialPluginBase } from "@babylonjs/core/Materials/materialPluginBase.js";
import { beforeNextCall, expectMembers, fieldsOf } from "./members.js";

export function checkMaterial(material: Material): void {
  expectMembers(material, "_uniformBuffer", "_createUniformBuffer");
  expectMembers(material.pluginManager, "_activePlugins", "_activatePlugin");
  expectMembers(fieldsOf(material).clearCoat as object, "_material", "_pluginManager");
}

/** Clear coat, sheen and their like are plugins, each in a field of its material. */
export function isPluginOf(material: object, value: object): boolean {
  return "_pluginManager" in value && fieldsOf(value)._material === material;
}

export function activePlugins({ pluginManager }: Material): string[] {
  const active = pluginManager && (fieldsOf(pluginManager)._activePlugins as MaterialPluginBase[]);
  return active?.map(({ name }) => name) ?? [];
}

/** A plugin joins in when a setter first enables it, and copying runs no setter. */
export function activatePlugin({ pluginManager }: Material, name: string): void {
  const plugin = pluginManager?.getPlugin(name);
  if (plugin) pluginManager?._activatePlugin(plugin);
}

export function uniformBytesOf(material: Material): number {
  const uniforms = material._uniformBuffer;
  return uniforms.getBuffer() ? uniforms.getData().byteLength : 0;
}

/** The material makes a new one before it next draws. */
export function freeUniforms(material: Material, onRestore: () => void): void {
  material._uniformBuffer.dispose();
  beforeNextCall(material, "isReadyForSubMesh", () => {
    (material as unknown as { _createUniformBuffer(): void })._createUniformBuffer();
    onRestore();
  });
}

/** Keeps a shader until one more `dispose`. False if this Babylon does not count its users. */
export function retainShader(shader: Effect): boolean {
  if (typeof fieldsOf(shader)._refCount !== "number") return false;
  (fieldsOf(shader)._refCount as number)++;
  return true;
}
