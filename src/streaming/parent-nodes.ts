import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";

/** The empty nodes that placements stand under. They last as long as the level, with their settings. */
export class ParentNodes {
  readonly #byPath = new Map<string, TransformNode>();

  attach(root: TransformNode, names: readonly string[]): void {
    let parent: TransformNode | null = null;
    let path = "";
    for (const name of names) {
      let node = this.#byPath.get((path += JSON.stringify(name)));
      if (!node || node.isDisposed()) {
        node = new (transformNodeClassOf(root))(name, root.getScene());
        node.parent = parent;
        this.#byPath.set(path, node);
      }
      parent = node;
    }
    root.parent = parent;
  }

  dispose(): void {
    for (const node of this.#byPath.values()) if (!node.isDisposed()) node.dispose(true);
    this.#byPath.clear();
  }
}

/** This entry point imports nothing of Babylon, so that it works with any build of it. */
function transformNodeClassOf(node: TransformNode): typeof TransformNode {
  let Class = node.constructor as typeof TransformNode;
  while (Class.prototype.getClassName() !== "TransformNode") Class = Object.getPrototypeOf(Class);
  return Class;
}
