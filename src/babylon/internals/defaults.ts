import type { Material } from "@babylonjs/core/Materials/material.js";
import type { Scene } from "@babylonjs/core/scene.js";
import { KINDS, type Contents } from "./contents.js";
import { classOf, fieldsOf } from "./members.js";

const settingsByClass = new Map<object, (readonly [owner: object, name: string])[]>();

/**
 * The global and scene-wide settings that Babylon reads as it constructs objects like these. It
 * lists every public static of their classes, so one that is new in Babylon is covered too.
 */
export function defaultsFor(contents: Contents, scene: Scene): unknown[] {
  const values: unknown[] = [
    scene.defaultRenderableLayerMask,
    scene.environmentBRDFTexture,
    scene.imageProcessingConfiguration,
    scene.useMaterialMeshMap,
  ];
  for (const kind of KINDS) {
    const [object] = contents[kind];
    for (const [owner, name] of object ? settingsOf(object.constructor) : []) {
      values.push(fieldsOf(owner)[name]);
    }
  }
  // Material plugins that are registered for all materials listen here.
  const [material] = contents.materials;
  if (material) values.push(classOf<typeof Material>(material).OnEventObservable.observers.length);
  return values;
}

function settingsOf(Class: object): (readonly [object, string])[] {
  let settings = settingsByClass.get(Class);
  if (settings) return settings;
  settingsByClass.set(Class, (settings = []));
  for (let owner = Class; owner !== Function.prototype; owner = Object.getPrototypeOf(owner)) {
    for (const [name, value] of Object.entries(owner)) {
      if (/^[A-Z]/.test(name) && /number|boolean/.test(typeof value)) settings.push([owner, name]);
    }
  }
  return settings;
}
