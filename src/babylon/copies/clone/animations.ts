import type { Animation } from "@babylonjs/core/Animations/animation.js";
import type { AnimationGroup } from "@babylonjs/core/Animations/animationGroup.js";
import type { IAnimationKey } from "@babylonjs/core/Animations/animationKey.js";
import type { Scene } from "@babylonjs/core/scene.js";
import { nodesOf, type Contents } from "../../contents.js";
import { classOf, fieldsOf } from "../../internals.js";
import { targetsOf } from "./rigs.js";
import { copyMetadata, CloneMap } from "./values.js";

const TRAPS = [
  "get",
  "set",
  "has",
  "ownKeys",
  "getOwnPropertyDescriptor",
  "deleteProperty",
] as const;

const unfilled = new WeakSet<object>();

/**
 * Gives a copy its animation groups. A character has thousands of tracks and plays a few, so each
 * list of tracks is filled when it is first read.
 */
export function copyAnimations(
  template: Contents,
  scene: Scene,
  clones: CloneMap,
): AnimationGroup[] {
  const tracks = new CloneMap();
  const trackOf = (source: Animation): Animation => tracks.once(source, copyTrack);

  for (const source of [...nodesOf(template), ...template.morphTargetManagers.flatMap(targetsOf)]) {
    const { animations } = source;
    if (animations.length === 0) continue;
    fillLazily(clones.of(source), "animations", (list) => {
      for (const animation of animations) list.push(trackOf(animation));
    });
  }

  return template.animationGroups.map((source) => {
    const clone = new (classOf<typeof AnimationGroup>(source))(source.name, scene);
    const { targetedAnimations } = source;
    const setRange = ({ from, to }: { from: number; to: number }): void =>
      void Object.assign(clone, { _from: from, _to: to });
    setRange(source);
    copyMetadata(source, clone);
    if (targetedAnimations.length === 0) return clone;
    fillLazily(clone, "_targetedAnimations", () => {
      const { from, to } = clone;
      for (const { animation, target } of targetedAnimations) {
        clone.addTargetedAnimation(trackOf(animation), clones.of(target));
      }
      setRange({ from, to });
    });
    return clone;
  });
}

/** Whether the group has tracks that nobody has looked at. */
export function isUnread(group: AnimationGroup): boolean {
  return unfilled.has(group.targetedAnimations);
}

/** A proxy stands in for the list. A getter would slow down every other field of its owner. */
function fillLazily(owner: object, field: string, fill: (list: unknown[]) => void): void {
  const list: unknown[] = [];
  const handler: Record<string, (...args: unknown[]) => unknown> = {};
  const proxy = new Proxy(list, handler);
  for (const trap of TRAPS) {
    handler[trap] = (_list, key, value) => {
      if (unfilled.delete(proxy)) {
        if (fieldsOf(owner)[field] === proxy) fieldsOf(owner)[field] = list;
        const emptying = trap === "set" && key === "length" && value === 0;
        if (!emptying) fill(list);
      }
      return trap === "set"
        ? Reflect.set(list, key as string, value)
        : Reflect[trap](list, key as string);
    };
  }
  unfilled.add(proxy);
  fieldsOf(owner)[field] = proxy;
}

/** Keys are copied too: making a group additive, for one, rewrites them in place. */
function copyTrack(source: Animation): Animation {
  const { name, targetProperty, framePerSecond, dataType, loopMode } = source;
  const Track = classOf<typeof Animation>(source);
  const clone = new Track(name, targetProperty, framePerSecond, dataType, loopMode);
  clone.setKeys(source.getKeys().map(copyKey), true);
  return clone;
}

function copyKey(source: IAnimationKey): IAnimationKey {
  const key = { ...source };
  if (typeof key.value === "number") return key;
  key.value = key.value.clone();
  if (key.inTangent) key.inTangent = key.inTangent.clone();
  if (key.outTangent) key.outTangent = key.outTangent.clone();
  return key;
}
