import type { RenderTargetTexture } from "@babylonjs/core/Materials/Textures/renderTargetTexture.js";
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { InstancedMesh } from "@babylonjs/core/Meshes/instancedMesh.js";
import type { Mesh } from "@babylonjs/core/Meshes/mesh.js";
import type { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import type { Copy, Point } from "../index.js";
import type { Pose } from "./entry.js";
import { hasGeometry, keepMaterial, poserOf, type Shown } from "./nodes.js";

/** What each instance takes from its source, as that was before it was hidden. */
const INHERITED = [
  "name",
  "id",
  "isVisible",
  "isPickable",
  "checkCollisions",
  "layerMask",
  "alwaysSelectAsActiveMesh",
  "billboardMode",
] as const;

/** Babylon ignores these on an instance. In a whole level, a loop over the meshes meets the source. */
const SET_ON_SOURCE = Object.fromEntries(
  (["material", "receiveShadows", "visibility", "renderingGroupId"] as const).map((field) => [
    field,
    {
      configurable: true,
      get(this: InstancedMesh): unknown {
        return this.sourceMesh[field];
      },
      set(this: InstancedMesh, value: never): void {
        this.sourceMesh[field] = value;
      },
    },
  ]),
);

/** A node of the source, with what hiding it takes away. */
interface Original {
  readonly node: TransformNode;
  /** An index into the originals, or -1 for the root. */
  readonly parent: number;
  readonly fields: Partial<Mesh>;
  readonly metadata: object | null;
  readonly isEnabled: boolean;
  readonly transform: ReturnType<typeof transformOf>;
  readonly shadowMaps: readonly RenderTargetTexture[];
}

/** A hidden copy of a static model, which all its placements are drawn with. */
export class InstanceSource {
  readonly release: () => void;
  readonly #originals: readonly Original[];

  constructor({ root }: Copy, firstPose: Pose, release: () => void) {
    const nodes = [root, ...root.getChildTransformNodes()];
    const indices = new Map<unknown, number>(nodes.map((node, at) => [node, at]));
    this.release = release;
    this.#originals = nodes.map((node) => ({
      node,
      parent: indices.get(node.parent) ?? -1,
      fields: Object.fromEntries(
        INHERITED.filter((field) => field in node).map((field) => [field, (node as Mesh)[field]]),
      ),
      metadata: node.metadata,
      isEnabled: node.isEnabled(false),
      transform: transformOf(node),
      shadowMaps: shadowMapsOf(node),
    }));
    // Babylon corrects the normals of instances for an uneven scale only if their source has one.
    // It draws them one by one if they are mirrored and the source is not, or the other way round.
    const scale = firstPose.scale.map((factor) => Math.abs(factor) || 1) as unknown as Point;
    poserOf(root)({ ...firstPose, scale });
    nodes.forEach(hide);
  }

  /** A game that disposes of every mesh in the scene gets these too. */
  get isWhole(): boolean {
    return this.#originals.every(({ node }) => !node.isDisposed());
  }

  instance(): Shown {
    const nodes: TransformNode[] = [];
    const meshes: AbstractMesh[] = [];
    for (const original of this.#originals) {
      const { node, parent, fields, metadata, isEnabled, transform, shadowMaps } = original;
      const Class = node.constructor as typeof TransformNode;
      const made = hasGeometry(node) ? instanceOf(node) : new Class("", node.getScene());
      Object.assign(made, fields, transformOf(transform), { parent: nodes[parent] ?? null });
      made.metadata = metadata && { ...metadata };
      if (!isEnabled) made.setEnabled(false);
      nodes.push(made);
      if (!hasGeometry(made)) continue;
      meshes.push(made);
      for (const { renderList } of shadowMaps) renderList?.push(made);
    }
    const release = (): void => {
      // The game may have given some of them another parent.
      for (const node of nodes) if (!node.isDisposed()) node.dispose();
    };
    return { root: nodes[0], meshes, animationGroups: [], release };
  }
}

type Transform = Pick<TransformNode, "position" | "rotation" | "rotationQuaternion" | "scaling">;

function transformOf({ position, rotation, rotationQuaternion, scaling }: Transform): Transform {
  return {
    position: position.clone(),
    rotation: rotation.clone(),
    rotationQuaternion: rotationQuaternion?.clone() ?? null,
    scaling: scaling.clone(),
  };
}

function instanceOf(mesh: Mesh): InstancedMesh {
  const instance = Object.defineProperties(mesh.createInstance(""), SET_ON_SOURCE);
  keepMaterial(instance);
  return instance;
}

function shadowMapsOf(node: TransformNode): RenderTargetTexture[] {
  return node
    .getScene()
    .lights.flatMap((light) => [...(light.getShadowGenerators()?.values() ?? [])])
    .flatMap((generator) => generator.getShadowMap() ?? [])
    .filter(({ renderList }) => renderList?.includes(node as Mesh));
}

/**
 * A mesh has to stay in `scene.meshes`, or changes of light, fog and material would not reach its
 * instances. So it is made to stay out of every search, ray and collision, whatever a game sets on it.
 */
function hide(node: TransformNode): void {
  const scene = node.getScene();
  Object.assign(node, { name: "", id: "", metadata: null });
  if (hasGeometry(node)) {
    Object.assign(node, { isVisible: false, isPickable: false, checkCollisions: false });
    Object.assign(node, { isEnabled: () => false, intersects: miss });
  } else if (!node.parent) scene.removeMesh(node as Mesh);
  else scene.removeTransformNode(node);
}

function miss(this: Mesh, ...args: Parameters<Mesh["intersects"]>): ReturnType<Mesh["intersects"]> {
  const pick = (Object.getPrototypeOf(this) as Mesh).intersects.apply(this, args);
  return Object.assign(pick, { hit: false, pickedMesh: null });
}
