import type { Animation } from "@babylonjs/core/Animations/animation.js";
import type { AnimationGroup } from "@babylonjs/core/Animations/animationGroup.js";
import type { Scene } from "@babylonjs/core/scene.js";
import { TRACK } from "../../prepare/prepared-model.js";
import { fillLazily } from "../internals/lazy-list.js";
import { TRACK_LIST } from "../internals/rigs.js";
import type { Binding, ClipSet } from "./clip-set.js";
import { copyJson, type CloneMap } from "./clone-map.js";

/**
 * Gives a copy its animation groups. A character has thousands of tracks and plays a few, so each
 * list of tracks is filled when it is first read.
 */
export function copyAnimations(
  clips: ClipSet,
  scene: Scene,
  clones: CloneMap,
  keepsExtras: boolean,
): AnimationGroup[] {
  const made = new Map<Binding, Map<number, Animation>>();
  const trackOf = (row: number, binding: Binding): Animation => {
    const tracks = made.get(binding) ?? new Map<number, Animation>();
    const track = tracks.get(row) ?? clips.createTrack(row, binding);
    made.set(binding, tracks.set(row, track));
    return track;
  };

  for (const [target, node] of clips.targets) {
    fillLazily<Animation>(clones.of(target), "animations", (list) => {
      for (const row of clips.rowsWhere(TRACK.node, node)) {
        const binding = clips.bindingsOf(row).find((other) => other.target === target);
        if (!binding) continue;
        list.push(trackOf(row, binding));
        // The loader lists a morph target's tracks twice.
        if (binding.morph !== undefined) list.push(trackOf(row, binding));
      }
    });
  }

  return clips.clips.map(({ name, extras }, clip) => {
    const group = new clips.classes.AnimationGroup(name, scene);
    const end = clips.ends[clip];
    group.normalize(0, end);
    if (keepsExtras && extras && Object.keys(extras).length > 0) {
      group.metadata = { gltf: { extras: copyJson(extras) } };
    }
    if (end === undefined) return group;
    fillLazily(group, TRACK_LIST, () => {
      const { from, to } = group;
      for (const row of clips.rowsWhere(TRACK.clip, clip)) {
        for (const binding of clips.bindingsOf(row)) {
          group.addTargetedAnimation(trackOf(row, binding), clones.of(binding.target));
        }
      }
      // Adding tracks widens a range that the game may have narrowed.
      Object.assign(group, { from, to });
    });
    return group;
  });
}
