import type { AssetContainer } from "@babylonjs/core/assetContainer.js";
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { Contents } from "./contents.js";
import { expectMembers, expectValue, fieldsOf } from "./members.js";

export function checkScene(scene: Scene): void {
  expectMembers(scene, "_blockEntityCollection");
}

export function checkObjects(contents: Contents): void {
  const { meshes, geometries, materials, textures, skeletons } = contents;
  for (const [object] of [meshes, geometries, materials, textures, skeletons]) {
    if (!object) continue;
    expectValue(object, "_scene", object.getScene());
    expectMembers(object, "_parentContainer");
  }
  // The first is the root, which stands for nothing in the file.
  expectMembers(meshes[1], "_resyncLightSources", "_internalMetadata");
  expectMembers(meshes[1]?.subMeshes?.[0], "_drawWrappers");
}

/** Whatever `build` creates stays out of the scene's lists. */
export function offScene<T>(scene: Scene, build: () => T): T {
  const before = scene._blockEntityCollection;
  scene._blockEntityCollection = true;
  try {
    return build();
  } finally {
    scene._blockEntityCollection = before;
  }
}

/** From now on an object that is in no scene's lists reports to this scene. */
export function setScene(object: object, scene: Scene): void {
  fieldsOf(object)._scene = scene;
}

/** Babylon draws and merges in the order of these ids, so a copy that was made early needs new ones. */
export function renumber({ meshes, transformNodes, materials }: Contents, scene: Scene): void {
  const objects = [...meshes, ...transformNodes, ...materials];
  for (const object of objects.sort((a, b) => a.uniqueId - b.uniqueId)) {
    object.uniqueId = scene.getUniqueId();
  }
  for (const material of materials) {
    const bound = material.getBindedMeshes().map((mesh) => [mesh.uniqueId, mesh]);
    material.meshMap &&= Object.fromEntries(bound);
  }
}

/** When it is disposed, it takes itself out of this container's lists. */
export function setContainer(object: object, container: AssetContainer | null): void {
  fieldsOf(object)._parentContainer = container;
}

/** Where in the file an object came from, and a model's material variants. */
export function loaderNotesOf(object: object): { gltf?: Record<string, unknown> } | undefined {
  return fieldsOf(object)._internalMetadata as ReturnType<typeof loaderNotesOf>;
}

export function setLoaderNotes(object: object, notes: unknown): void {
  fieldsOf(object)._internalMetadata = notes;
}

/** What entering the scene would do. */
export function findLights(mesh: AbstractMesh): void {
  mesh._resyncLightSources();
}
