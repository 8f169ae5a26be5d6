import type { Matrix } from "@babylonjs/core/Maths/math.vector.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";

/** An empty node that placements stand under. It leaves their world transforms as they are. */
interface Group {
  readonly node: TransformNode;
  readonly name: string;
  readonly parent: TransformNode | null;
}

/** The nodes that placements stand under. They last as long as the level, with their settings. */
export class ParentNodes {
  readonly #groups = new Map<string, Group>();
  /** The nodes of the model that is always loaded, by their path of names. */
  readonly #loaded = new Map<string, TransformNode>();

  attach(root: TransformNode, names: readonly string[]): void {
    let parent: TransformNode | null = null;
    let path = "";
    for (const name of names) {
      let group = this.#groups.get((path += JSON.stringify(name)));
      if (!group || group.node.isDisposed()) {
        group = { node: new (transformNodeClassOf(root))(name, root.getScene()), name, parent };
        this.#groups.set(path, group);
        this.#link(path);
      }
      parent = group.node;
    }
    root.parent = parent;
  }

  /**
   * A node with extras or lights below it stays in the model that is always loaded. A game must find
   * that one under its name, with the placements below it. Returns what has to precede its disposal.
   */
  adopt(root: TransformNode): () => void {
    const paths: string[] = [];
    const visit = (above: TransformNode, start: string): void => {
      for (const node of above.getChildTransformNodes(true)) {
        const path = start + JSON.stringify(node.name);
        if (this.#loaded.has(path)) continue;
        this.#loaded.set(path, node);
        paths.push(path);
        visit(node, path);
      }
    };
    visit(root, "");
    for (const path of paths) this.#link(path);
    return () => {
      for (const path of paths) if (this.#loaded.delete(path)) this.#link(path);
    };
  }

  dispose(): void {
    for (const { node } of this.#groups.values()) if (!node.isDisposed()) node.dispose(true);
    this.#groups.clear();
  }

  #link(path: string): void {
    const [group, loaded] = [this.#groups.get(path), this.#loaded.get(path)];
    if (!group || group.node.isDisposed()) return;
    const { node, name, parent } = group;
    const world = loaded && !loaded.isDisposed() && loaded.computeWorldMatrix(true);
    const isStandIn = !world || world.determinant() === 0;
    // Placements are in world space, so the loaded node's transform is undone for them.
    const undo = node.getPivotMatrix().clone();
    if (isStandIn) (undo.constructor as typeof Matrix).IdentityToRef(undo);
    else world.invertToRef(undo);
    node.setPreTransformMatrix(undo).parent = isStandIn ? parent : loaded;
    node.name = node.id = isStandIn ? name : "";
  }
}

/** This entry point imports nothing of Babylon, so that it works with any build of it. */
function transformNodeClassOf(node: TransformNode): typeof TransformNode {
  let Class = node.constructor as typeof TransformNode;
  while (Class.prototype.getClassName() !== "TransformNode") Class = Object.getPrototypeOf(Class);
  return Class;
}
