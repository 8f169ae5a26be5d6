import type { AssetContainer, InstantiatedEntries } from "@babylonjs/core/assetContainer.js";
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";

/** Those of `AssetContainer.instantiateModelsToScene`. */
export type InstantiateArguments = Parameters<AssetContainer["instantiateModelsToScene"]>;

/** One container for each template, for as long as anything that was instantiated from it lives. */
export class SharedContainers {
  readonly #shared = new WeakMap<object, { container: AssetContainer; users: number }>();

  /** `onGone` comes once, when the entries or all their roots have been disposed. */
  instantiate(
    template: object,
    create: () => AssetContainer,
    args: InstantiateArguments,
    onGone: () => void,
  ): InstantiatedEntries {
    const shared = this.#shared.get(template) ?? { container: create(), users: 0 };
    const { container } = shared;
    this.#shared.set(template, shared);
    shared.users++;
    const leave = (): void => {
      if (--shared.users === 0) {
        this.#shared.delete(template);
        container.dispose();
      }
      onGone();
    };
    let entries: InstantiatedEntries;
    try {
      entries = container.instantiateModelsToScene(...args);
    } catch (error) {
      leave();
      throw error;
    }
    const disposeClones = clonesOf(meshesOf(entries), container);
    let roots = entries.rootNodes.length;
    if (roots === 0) leave();
    for (const root of entries.rootNodes) {
      // Babylon is in the middle of disposing, and may come to the container's meshes next.
      root.onDisposeObservable.addOnce(() => {
        if (--roots === 0) queueMicrotask(() => (disposeClones(), leave()));
      });
    }
    return entries;
  }
}

export function meshesOf({ rootNodes }: InstantiatedEntries): AbstractMesh[] {
  return rootNodes.flatMap((root) => root.getChildMeshes());
}

/** Babylon's `entries.dispose()` forgets these, and they would keep GPU memory outside the budget. */
function clonesOf(meshes: readonly AbstractMesh[], container: AssetContainer): () => void {
  const own = meshes.filter((mesh) => !mesh.isAnInstance);
  const materials = new Set(own.flatMap((mesh) => mesh.material ?? []));
  const managers = new Set(own.flatMap((mesh) => mesh.morphTargetManager ?? []));
  for (const material of container.materials) materials.delete(material);
  for (const manager of container.morphTargetManagers) managers.delete(manager);
  const textures = new Map(Array.from(materials, (one) => [one, one.getActiveTextures()]));
  return () => {
    for (const manager of managers) manager.dispose();
    for (const material of materials) {
      if (material.getBindedMeshes().length > 0) continue;
      material.dispose();
      for (const texture of textures.get(material) ?? []) {
        if (!container.textures.includes(texture)) texture.dispose();
      }
    }
  };
}
