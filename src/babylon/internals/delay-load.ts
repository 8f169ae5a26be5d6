import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { Mesh } from "@babylonjs/core/Meshes/mesh.js";

/** A mesh whose geometry is still on its way, as a finer level of detail's is. */
export function awaitsGeometry(mesh: AbstractMesh): boolean {
  return !!(mesh as Mesh)._delayInfo;
}
