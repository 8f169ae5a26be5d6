import type { Bone } from "@babylonjs/core/Bones/bone.js";
import type { Skeleton } from "@babylonjs/core/Bones/skeleton.js";
import type { MorphTarget } from "@babylonjs/core/Morph/morphTarget.js";
import type { MorphTargetManager } from "@babylonjs/core/Morph/morphTargetManager.js";
import type { Scene } from "@babylonjs/core/scene.js";
import { classOf } from "../internals/members.js";
import { maxInfluencersOf } from "../internals/rigs.js";
import type { CloneMap } from "./clone-map.js";

const MORPH_ARRAYS = ["Positions", "Normals", "Tangents", "UVs", "UV2s", "Colors"] as const;

/** The nodes that its bones follow must have been copied already. */
export function copySkeleton(source: Skeleton, scene: Scene, clones: CloneMap): Skeleton {
  const clone = new (classOf<typeof Skeleton>(source))(source.name, source.id, scene);
  for (const bone of source.bones) {
    const copy = new (classOf<typeof Bone>(bone))(
      bone.name,
      clone,
      clones.of(bone.getParent()),
      bone.getRestMatrix().clone(),
      null,
      bone.getBindMatrix().clone(),
      bone.getIndex(),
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
      const values = target[`get${array}`]();
      if (values) copy[`set${array}`](values.slice());
    }
    clone.addTarget(clones.add(target, copy));
  }
  clone.optimizeInfluencers = source.optimizeInfluencers;
  clone.numMaxInfluencers = maxInfluencersOf(source);
  clone.areUpdatesFrozen = false;
  return clones.add(source, clone);
}

function targetsOf(manager: MorphTargetManager): MorphTarget[] {
  return Array.from({ length: manager.numTargets }, (_, index) => manager.getTarget(index));
}
