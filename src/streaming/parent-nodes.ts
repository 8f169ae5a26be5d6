import type { Matrix } from "@babylonjs/core/Maths/math.vector.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import { isVector, namesIn } from "./placements.js";
import type { ParentPath, ParentPose } from "./split-fields.js";

/** An empty node that placements stand under. It leaves their world transforms as they are. */
interface Group {
  readonly node: TransformNode;
  readonly name: string;
  readonly parent: TransformNode | null;
  /** A group away from the origin has this node above it, with its name and its transform. */
  readonly posed: TransformNode | undefined;
}

/** The nodes that placements stand under. They last as long as the level, with their settings. */
export class ParentNodes {
  readonly #groups = new Map<string, Group>();
  /** The nodes of the model that is always loaded, by their path. */
  readonly #loaded = new Map<string, TransformNode>();
  readonly #matrices = new Map<string, readonly number[]>();

  setPoses(poses: readonly ParentPose[] | undefined): void {
    for (const pose of Array.isArray(poses) ? (poses as readonly ParentPose[]) : []) {
      if (isVector(pose?.matrix, 16)) this.#matrices.set(stepsOf(pose).join(""), pose.matrix);
    }
  }

  attach(root: TransformNode, placement: ParentPath): void {
    const names = namesIn(placement.parents);
    let parent: TransformNode | null = null;
    let path = "";
    for (const [depth, step] of stepsOf(placement).entries()) {
      const group = this.#groups.get((path += step));
      if (group && !group.node.isDisposed()) parent = group.node;
      else parent = this.#create(path, names[depth], parent, root);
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
      const counts = new Map<string, number>();
      for (const node of above.getChildTransformNodes(true)) {
        const number = counts.get(node.name) ?? 0;
        counts.set(node.name, number + 1);
        const path = start + stepOf(node.name, number);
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
    for (const { node, posed } of this.#groups.values()) {
      for (const one of [node, posed]) if (one && !one.isDisposed()) one.dispose(true);
    }
    this.#groups.clear();
  }

  #create(
    path: string,
    name: string,
    parent: TransformNode | null,
    root: TransformNode,
  ): TransformNode {
    const Class = transformNodeClassOf(root);
    const node = new Class(name, root.getScene());
    const world = this.#worldOf(path, node);
    const posed = world && new Class(name, root.getScene());
    this.#groups.set(path, { node, name, parent, posed });
    if (posed) {
      world.decomposeToTransformNode(posed);
      standUnder(node, posed, posed.computeWorldMatrix(true));
      posed.parent = parent;
    } else this.#link(path);
    return node;
  }

  /** Undefined for a group at the origin, or a flat one, whose transform cannot be undone. */
  #worldOf(path: string, node: TransformNode): Matrix | undefined {
    // Babylon turns a glTF left-handed by negating x.
    const sign = node.getScene().useRightHandedSystem ? 1 : -1;
    const values = this.#matrices.get(path)?.map((value, at) => (at % 4 ? value : sign * value));
    const world = values && matrixClassOf(node).FromArray(values);
    return world?.determinant() ? world : undefined;
  }

  #link(path: string): void {
    const [group, loaded] = [this.#groups.get(path), this.#loaded.get(path)];
    if (!group || group.posed || group.node.isDisposed()) return;
    const { node, name, parent } = group;
    const world = loaded && !loaded.isDisposed() && loaded.computeWorldMatrix(true);
    if (world && world.determinant() !== 0) return standUnder(node, loaded, world);
    node.setPreTransformMatrix(matrixClassOf(node).Identity()).parent = parent;
    node.name = node.id = name;
  }
}

/** Placements are in world space, so the transform of the named node is undone for them. */
function standUnder(node: TransformNode, named: TransformNode, world: Matrix): void {
  node.setPreTransformMatrix(world.clone().invert()).parent = named;
  node.name = node.id = "";
}

function stepsOf({ parents, parentNumbers }: ParentPath): string[] {
  return namesIn(parents).map((name, depth) => stepOf(name, Number(parentNumbers?.[depth]) || 0));
}

function stepOf(name: string, number: number): string {
  return JSON.stringify(name) + number;
}

/** This entry point imports nothing of Babylon, so that it works with any build of it. */
function transformNodeClassOf(node: TransformNode): typeof TransformNode {
  let Class = node.constructor as typeof TransformNode;
  while (Class.prototype.getClassName() !== "TransformNode") Class = Object.getPrototypeOf(Class);
  return Class;
}

function matrixClassOf(node: TransformNode): typeof Matrix {
  return node.getPivotMatrix().constructor as typeof Matrix;
}
