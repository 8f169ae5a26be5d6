import type { AnimationGroup } from "@babylonjs/core/Animations/animationGroup.js";
import type { Skeleton } from "@babylonjs/core/Bones/skeleton.js";
import type { BaseTexture } from "@babylonjs/core/Materials/Textures/baseTexture.js";
import type { MorphTargetManager } from "@babylonjs/core/Morph/morphTargetManager.js";
import type { Contents } from "./contents.js";
import { beforeNextCall, expectMembers, expectValue, fieldsOf } from "./members.js";

/** The field behind a group's `targetedAnimations`. */
export const TRACK_LIST = "_targetedAnimations";

export function checkGroup(group: AnimationGroup): void {
  expectValue(group, TRACK_LIST, group.targetedAnimations);
}

export function checkRigs(skeleton?: Skeleton, manager?: MorphTargetManager): void {
  expectMembers(skeleton, "_transformMatrices", "_isDirty");
  expectMembers(manager, "_bind", "_numMaxInfluencers");
  if (manager?.isUsingTextureForTargets) expectMembers(manager, "_targetStoreTexture");
}

export type Rig = Skeleton | MorphTargetManager;

/** The texture that holds a rig's bone matrices or morph targets. No two copies can share it. */
export function poseTextureOf(rig: Rig): BaseTexture | undefined {
  // A skeleton looks at the mesh only if it has a pose matrix, which a glTF skin never does.
  if ("bones" in rig) return rig.getTransformMatrixTexture({} as never) ?? undefined;
  return rig._targetStoreTexture ?? undefined;
}

/** The rig makes a new one before it next draws. */
export function freePoseTexture(rig: Rig, onRestore: () => void): void {
  poseTextureOf(rig)?.releaseInternalTexture();
  if ("bones" in rig) {
    Object.assign(rig, { _transformMatrices: null, _isDirty: true });
    beforeNextCall(rig, "prepare", onRestore);
  } else {
    beforeNextCall(rig, "_bind", () => {
      rig.synchronize();
      onRestore();
    });
  }
}

/** The getter may answer with a global setting instead. */
export function maxInfluencersOf(manager: MorphTargetManager): number {
  return fieldsOf(manager)._numMaxInfluencers as number;
}

export function rigsOf({ skeletons, morphTargetManagers }: Contents): Rig[] {
  return [...skeletons, ...morphTargetManagers];
}

export function poseTextures(contents: Contents): BaseTexture[] {
  return rigsOf(contents).flatMap((rig) => poseTextureOf(rig) ?? []);
}
