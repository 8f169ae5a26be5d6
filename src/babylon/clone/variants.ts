import type { Material } from "@babylonjs/core/Materials/material.js";
import type { Node } from "@babylonjs/core/node.js";
import { loaderNotesOf, setLoaderNotes } from "../internals/scene.js";
import { copyJson, type CloneMap } from "./clone-map.js";

const VARIANTS = "KHR_materials_variants";

interface Assignment {
  mesh: Node;
  material: Material;
}

/** What Babylon's extension keeps on a model's root. */
interface Variants {
  lastSelected: unknown;
  original: Assignment[];
  variants: Record<string, Assignment[]>;
}

/** Makes the variants that a root has got from its template name the copy's meshes and materials. */
export function bindVariants(root: Node, clones: CloneMap): void {
  const variants = variantsOf(root);
  if (!variants) return;
  for (const assignment of assignmentsOf(variants)) {
    assignment.mesh = clones.of(assignment.mesh);
    assignment.material = clones.of(assignment.material);
  }
  for (const { mesh } of variants.original) {
    mesh.onClonedObservable.add((clone) => followClone(root, mesh, clone));
  }
}

/** As with Babylon's loader, a clone of the whole model has variants of its own. */
function followClone(root: Node, mesh: Node, clone: Node): void {
  let clonedRoot = clone.parent;
  while (clonedRoot && !variantsOf(clonedRoot)) clonedRoot = clonedRoot.parent;
  if (!clonedRoot) return;
  if (variantsOf(clonedRoot) === variantsOf(root)) {
    setLoaderNotes(clonedRoot, copyJson(loaderNotesOf(root)));
    Object.assign(variantsOf(clonedRoot) ?? {}, { lastSelected: null });
  }
  for (const assignment of assignmentsOf(variantsOf(clonedRoot))) {
    if (assignment.mesh === mesh) assignment.mesh = clone;
  }
}

export function variantsOf(root: Node): Variants | undefined {
  return loaderNotesOf(root)?.gltf?.[VARIANTS] as Variants | undefined;
}

function assignmentsOf(variants: Variants | undefined): Assignment[] {
  return variants ? [...variants.original, ...Object.values(variants.variants).flat()] : [];
}
