// Textures, materials, lights and cameras are copied as the settings that the loader gave them.
import type { FreeCamera } from "@babylonjs/core/Cameras/freeCamera.js";
import type { PointLight } from "@babylonjs/core/Lights/pointLight.js";
import type { SpotLight } from "@babylonjs/core/Lights/spotLight.js";
import type { Material } from "@babylonjs/core/Materials/material.js";
import type { Texture } from "@babylonjs/core/Materials/Textures/texture.js";
import type { Scene } from "@babylonjs/core/scene.js";
import { Vector3 } from "../internals/babylon.js";
import type { Contents } from "../internals/contents.js";
import { applyFields, changedFields, type ChangedFields } from "../internals/changed-fields.js";
import { activatePlugin, activePlugins } from "../internals/materials.js";
import { classOf } from "../internals/members.js";
import { offScene } from "../internals/scene.js";
import { copyMetadata, type CloneMap } from "./clone-map.js";

const KINDS = ["textures", "materials", "lights", "cameras"] as const;
type Configured = Contents[(typeof KINDS)[number]][number];

export type Changes = ReadonlyMap<object, { fields: ChangedFields; plugins: readonly string[] }>;

export function readChanges(contents: Contents, hidden: Scene): Changes {
  const blanks = new Map<unknown, Configured>();
  const changes = new Map<object, { fields: ChangedFields; plugins: string[] }>();
  for (const source of KINDS.flatMap((kind): Configured[] => contents[kind])) {
    const blank =
      blanks.get(source.constructor) ?? offScene(hidden, () => create(source, "", hidden));
    blanks.set(source.constructor, blank);
    const always = activePlugins(blank as Material);
    const plugins = activePlugins(source as Material).filter((name) => !always.includes(name));
    changes.set(source, { fields: changedFields(source, blank), plugins });
  }
  for (const blank of blanks.values()) blank.dispose();
  return changes;
}

/** A material's textures must have been copied already. */
export function copyConfigured<T extends Configured>(
  source: T,
  changes: Changes,
  scene: Scene,
  clones: CloneMap,
): T {
  const clone = create(source, source.name, scene) as T;
  const { fields = [], plugins = [] } = changes.get(source) ?? {};
  applyFields(fields, clone, (texture) => clones.of(texture));
  for (const name of plugins) activatePlugin(clone as Material, name);
  copyMetadata(source, clone);
  return clones.add(source, clone);
}

function create(source: Configured, name: string, scene: Scene): Configured {
  const type = source.getClassName();
  if (type === "Texture") return new (classOf<typeof Texture>(source))(null, scene);
  if (type.endsWith("Material")) return new (classOf<typeof Material>(source))(name, scene);
  const zero = Vector3.Zero();
  if (type.endsWith("Camera")) {
    return new (classOf<typeof FreeCamera>(source))(name, zero, scene, false);
  }
  if (type !== "SpotLight") return new (classOf<typeof PointLight>(source))(name, zero, scene);
  return new (classOf<typeof SpotLight>(source))(name, zero, Vector3.Zero(), 0, 1, scene);
}
