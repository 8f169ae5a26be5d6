import type { Bone } from "@babylonjs/core/Bones/bone.js";
import type { Skeleton } from "@babylonjs/core/Bones/skeleton.js";
import type { MorphTarget } from "@babylonjs/core/Morph/morphTarget.js";
import type { MorphTargetManager } from "@babylonjs/core/Morph/morphTargetManager.js";
import type { Scene } from "@babylonjs/core/scene.js";
import { classOf, fieldsOf } from "../../internals.js";
import type { CloneMap } from "./values.js";

const MORPH_ARRAYS = ["_positions", "_normals", "_tangents", "_uvs", "_uv2s", "_colors"];

/** The nodes that its bones follow must have been copied already. */
export function copySkeleton(source: Skeleton, clones: CloneMap): Skeleton {
  const clone = new (classOf<typeof Skeleton>(source))(source.name, source.id, source.getScene());
  for (const bone of source.bones) {
    const copy = new (classOf<typeof Bone>(bone))(
      bone.name,
      clone,
      clones.of(bone.getParent()),
      bone.getRestMatrix().clone(),
      null,
      bone.getBindMatrix().clone(),
      bone._index,
    );
    clones.add(bone, copy).linkTransformNode(clones.of(bone.getTransformNode()));
  }
  return clones.add(source, clone);
}

export function copyMorphs(
  source: MorphTargetManager,
  scene: Scene,
  clones: CloneMap,
): MorphTargetManager {
  const clone = new (classOf<typeof MorphTargetManager>(source))(scene);
  clone.areUpdatesFrozen = true;
  for (const target of targetsOf(source)) {
    const copy = new (classOf<typeof MorphTarget>(target))(target.name, target.influence, scene);
    for (const array of MORPH_ARRAYS) {
      fieldsOf(copy)[array] = (fieldsOf(target)[array] as Float32Array | null)?.slice() ?? null;
    }
    clone.addTarget(clones.add(target, copy));
  }
  clone.areUpdatesFrozen = false;
  clone.optimizeInfluencers = source.optimizeInfluencers;
  clone.numMaxInfluencers = fieldsOf(source)._numMaxInfluencers as number;
  return clones.add(source, clone);
}

export function targetsOf(manager: MorphTargetManager): MorphTarget[] {
  return Array.from({ length: manager.numTargets }, (_, index) => manager.getTarget(index));
}
