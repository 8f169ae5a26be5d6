import type { Bone } from "@babylonjs/core/Bones/bone.js";
import type { Skeleton } from "@babylonjs/core/Bones/skeleton.js";
import type { MorphTarget } from "@babylonjs/core/Morph/morphTarget.js";
import type { MorphTargetManager } from "@babylonjs/core/Morph/morphTargetManager.js";
import type { Scene } from "@babylonjs/core/scene.js";
import { classOf, fieldsOf } from "../internals.js";
import type { Twins } from "./values.js";

const MORPH_ARRAYS = ["_positions", "_normals", "_tangents", "_uvs", "_uv2s", "_colors"];

/** The nodes that its bones follow must have been copied already. */
export function copySkeleton(source: Skeleton, twins: Twins): Skeleton {
  const twin = new (classOf<typeof Skeleton>(source))(source.name, source.id, source.getScene());
  for (const bone of source.bones) {
    const copy = new (classOf<typeof Bone>(bone))(
      bone.name,
      twin,
      twins.of(bone.getParent()),
      bone.getRestMatrix().clone(),
      null,
      bone.getBindMatrix().clone(),
      bone._index,
    );
    twins.add(bone, copy).linkTransformNode(twins.of(bone.getTransformNode()));
  }
  return twins.add(source, twin);
}

export function copyMorphs(
  source: MorphTargetManager,
  scene: Scene,
  twins: Twins,
): MorphTargetManager {
  const twin = new (classOf<typeof MorphTargetManager>(source))(scene);
  twin.areUpdatesFrozen = true;
  for (const target of targetsOf(source)) {
    const copy = new (classOf<typeof MorphTarget>(target))(target.name, target.influence, scene);
    for (const array of MORPH_ARRAYS) {
      fieldsOf(copy)[array] = (fieldsOf(target)[array] as Float32Array | null)?.slice() ?? null;
    }
    twin.addTarget(twins.add(target, copy));
  }
  twin.areUpdatesFrozen = false;
  twin.optimizeInfluencers = source.optimizeInfluencers;
  twin.numMaxInfluencers = fieldsOf(source)._numMaxInfluencers as number;
  return twins.add(source, twin);
}

export function targetsOf(manager: MorphTargetManager): MorphTarget[] {
  return Array.from({ length: manager.numTargets }, (_, index) => manager.getTarget(index));
}
