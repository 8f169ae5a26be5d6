import type { AnimationGroup } from "@babylonjs/core/Animations/animationGroup.js";
import type { Vector3 } from "@babylonjs/core/Maths/math.vector.js";
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { Mesh } from "@babylonjs/core/Meshes/mesh.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import type { Copy, Point, QuestCache, SpawnOptions } from "../index.js";
import type { Pose } from "./entry.js";
import type { Bounds } from "./placements.js";

/** One placement's objects in the scene. */
export interface Shown {
  readonly root: TransformNode;
  readonly meshes: readonly AbstractMesh[];
  readonly animationGroups: readonly AnimationGroup[];
  setPose(pose: Pose): void;
  release(): void;
}

interface Source {
  readonly copy: Copy;
  readonly visible: Set<unknown>;
  /** Its root's, as it was loaded. */
  readonly scaling: Vector3;
  users: number;
}

/** One model of a level: a hidden copy that its instances are drawn with, or else a copy for each. */
export class ModelStock {
  /** Known once it has loaded. */
  bounds: Bounds | undefined;
  /**
   * That of its first placement. Babylon corrects the normals of instances for an uneven scale only
   * if their source has one, and in a level that is loaded whole the first object is the source.
   */
  sourceScale: Point | undefined;
  readonly #cache: QuestCache;
  readonly #url: string;
  #isStatic: boolean | undefined;
  #source: Source | undefined;

  constructor(cache: QuestCache, url: string) {
    this.#cache = cache;
    this.#url = url;
  }

  /** Whether its placements can all be served by one load, as far as is known. */
  get mayBeInstanced(): boolean {
    return this.#isStatic !== false;
  }

  /** Nothing, if the model has to be loaded first. */
  instance(): Shown | undefined {
    const source = this.#source;
    if (!source) return undefined;
    const options = { doNotInstantiate: false };
    const root = source.copy.root.instantiateHierarchy(null, options, (original, clone) => {
      clone.name = original.name;
      clone.metadata = original.metadata;
      if (source.visible.has(original)) (clone as AbstractMesh).isVisible = true;
    }) as TransformNode;
    root.scaling.copyFrom(source.scaling);
    source.users++;
    return shown(root, root.getChildMeshes(), [], () => {
      root.dispose();
      if (--source.users > 0) return;
      this.#source = undefined;
      source.copy.release();
    });
  }

  async load(options: SpawnOptions, asInstance: boolean): Promise<Shown> {
    const copy = await this.#cache.spawn(this.#url, options);
    const { root, meshes, animationGroups } = copy;
    root.position.setAll(0);
    this.bounds ??= boundsOf(copy);
    this.#isStatic = isStatic(copy);
    if (!asInstance || !this.#isStatic) {
      return shown(root, meshes, animationGroups, () => copy.release());
    }
    const visible = new Set(meshes.filter((mesh) => mesh.isVisible && mesh.getTotalVertices() > 0));
    // It stays in the scene, where changes of light and fog reach its materials.
    for (const mesh of visible) mesh.isVisible = false;
    if (this.#source) copy.release();
    else {
      this.#source = { copy, visible, scaling: root.scaling.clone(), users: 0 };
      const [x, y, z] = (this.sourceScale ?? [1, 1, 1]).map((part) => Math.abs(part) || 1);
      root.scaling = root.scaling.multiplyByFloats(x, y, z);
      for (const node of [root, ...root.getDescendants()]) node.computeWorldMatrix(true);
    }
    return this.instance() as Shown;
  }
}

function shown(
  root: TransformNode,
  meshes: readonly AbstractMesh[],
  animationGroups: readonly AnimationGroup[],
  release: () => void,
): Shown {
  // In a left-handed scene the loader's root has half a turn and a mirror, which must stay innermost.
  const [turn, mirror] = [root.rotationQuaternion?.clone(), root.scaling.clone()];
  const setPose = ({ position, rotation: [x, y, z, w], scale }: Pose): void => {
    root.position.set(...position);
    root.scaling.set(...scale).multiplyInPlace(mirror);
    root.rotationQuaternion = (turn?.clone() ?? root.rotation.toQuaternion())
      .set(x, y, z, w)
      .normalize();
    if (turn) root.rotationQuaternion.multiplyInPlace(turn);
  };
  return { root, meshes, animationGroups, setPose, release };
}

/** An instance has no skeleton, morph, light or camera of its own. */
function isStatic({ root, meshes, transformNodes, skeletons, animationGroups }: Copy): boolean {
  return (
    skeletons.length + animationGroups.length === 0 &&
    root.getDescendants().length === meshes.length + transformNodes.length - 1 &&
    !meshes.some((mesh) => mesh.morphTargetManager || (mesh as Mesh).hasThinInstances)
  );
}

function boundsOf({ root }: Copy): Bounds | undefined {
  const { min, max } = root.getHierarchyBoundingVectors();
  return min.x <= max.x ? { min: min.asArray(), max: max.asArray() } : undefined;
}
