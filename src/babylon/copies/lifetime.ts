import type { Mesh } from "@babylonjs/core/Meshes/mesh.js";
import type { Node } from "@babylonjs/core/node.js";
import { nodesOf, type Contents } from "../internals/contents.js";
import { awaitsGeometry } from "../internals/delay-load.js";

/** Calls `onGone` once nothing is left to draw of a copy, or of the clones made from it. */
export function whenGone(contents: Contents, onGone: () => void): void {
  const live = new Set<Node>();
  const watch = (node: Node): void => {
    if (live.has(node) || node.isDisposed()) return;
    const { geometry } = node as Mesh;
    live.add(node);
    node.onDisposeObservable.add(() => {
      geometry?.meshes.forEach(watch);
      if (live.delete(node) && live.size === 0) onGone();
    });
  };
  const drawn = contents.meshes.filter((mesh) => mesh.geometry ?? awaitsGeometry(mesh));
  (drawn.length > 0 ? drawn : nodesOf(contents)).forEach(watch);
  if (live.size === 0) onGone();
}
