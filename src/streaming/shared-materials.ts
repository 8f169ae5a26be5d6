import type { Material } from "@babylonjs/core/Materials/material.js";
import type { Copy, QuestCache } from "../index.js";
import type { Entry } from "./entry.js";
import { keepMaterial } from "./nodes.js";

/** A copy whose meshes may use the materials of others, and the other way round. */
export interface SharingCopy {
  /** The materials that it has brought into the scene. */
  readonly materials: readonly Material[];
  readonly release: () => void;
}

/** A copy is kept, without its meshes, for as long as any other uses one of its materials. */
interface Owner {
  users: number;
  dispose(): void;
}

/** Makes one material of those that were one before the level was split into models. */
export class SharedMaterials {
  names: ReadonlySet<string> = new Set();
  readonly #cache: QuestCache;
  readonly #inScene = new Map<string, { readonly material: Material; readonly owner: Owner }>();

  constructor(cache: QuestCache) {
    this.#cache = cache;
  }

  share(copy: Copy, { url, placement }: Entry): SharingCopy {
    const own: Owner = { users: 1, dispose: () => copy.release() };
    const owners = new Set([own]);
    const materials = new Set<Material>();
    const replaced = new Set<Material>();
    for (const mesh of copy.meshes) {
      const { material } = mesh;
      keepMaterial(mesh);
      if (!material || mesh.isAnInstance) continue;
      const shared = this.#find(material, placement.materialNumbers?.[material.name], own);
      if (!shared || shared.owner === own) materials.add(material);
      else {
        mesh.material = shared.material;
        replaced.add(material);
        if (!owners.has(shared.owner)) shared.owner.users++;
        owners.add(shared.owner);
      }
    }
    for (const material of replaced) this.#cache.scene.removeMaterial(material);
    const release = (): void => {
      if (own.users > 1) this.#keepMaterialsOnly(copy, url, own);
      for (const owner of owners) if (--owner.users === 0) owner.dispose();
      owners.clear();
    };
    return { materials: [...materials], release };
  }

  /** The first material of a shared name stands for the later ones, until it is disposed of. */
  #find(
    material: Material,
    number: unknown,
    owner: Owner,
  ): { material: Material; owner: Owner } | undefined {
    const isNumbered = typeof number === "number";
    if (!isNumbered && !this.names.has(material.name)) return undefined;
    // The loader makes a material for each way of drawing: triangles, lines and points.
    const key = `${material.fillMode} ${isNumbered ? number : ""} ${material.name}`;
    if (!this.#inScene.has(key)) {
      this.#inScene.set(key, { material, owner });
      material.onDisposeObservable.add(() => this.#inScene.delete(key));
    }
    return this.#inScene.get(key);
  }

  #keepMaterialsOnly(copy: Copy, url: string, owner: Owner): void {
    // The images are the template's, and it is the template that fetches their larger levels.
    const unpin = this.#cache.pin(url);
    for (const group of copy.animationGroups) group.stop();
    if (!copy.root.isDisposed()) copy.root.dispose();
    owner.dispose = () => {
      copy.release();
      unpin();
    };
  }
}

export function materialsOf({ meshes }: Copy): Material[] {
  return [...new Set(meshes.flatMap(({ material }) => material ?? []))];
}
