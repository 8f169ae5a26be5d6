import type { Level } from "./levels.js";

/** What one image asks of the GPU budget. Levels are given by their index. */
export interface Claim {
  readonly levels: readonly Level[];
  /** The level that it has. */
  readonly level: number;
  /** It gets this level whatever the budget. */
  readonly least: number;
  /** It gets this level if evicting idle templates can make room. */
  readonly needed: number;
  /** It gets this level if there is room to spare. */
  readonly most: number;
  /** How large it is on screen, in pixels. The larger goes first. */
  readonly rank: number;
  /** Whether no eviction could free it. */
  readonly isPinned: boolean;
}

/** The bytes that the claims may take together. */
export interface Room {
  /** With everything else that the tier holds left in place. */
  readonly spare: number;
  /** With everything evicted that is not pinned. */
  readonly most: number;
  readonly budget: number;
}

/** A level that an image has is worth this much more than one it would get, so swaps do not repeat. */
export const HYSTERESIS = 1.5;
/** The shares of the budget that stay free for the next load, after keeping and after raising. */
export const HEADROOM = { keep: 0.02, raise: 0.05 };

/**
 * Gives each claim its level. Every image starts at its least, and the room then goes step by step
 * to whichever would be magnified most. So the farthest are the first to go without.
 */
export function planLevels(claims: readonly Claim[], room: Room): number[] {
  const targets = claims.map(({ least }) => least);
  let { spare, most } = room;
  const steps = claims.flatMap((claim, image) => {
    const { levels, level, least, needed, rank } = claim;
    spare -= levels[least].gpuBytes;
    if (claim.isPinned) most -= levels[least].gpuBytes;
    return levels.slice(least, Math.max(needed, claim.most)).map(({ side, gpuBytes }, index) => {
      const to = least + index + 1;
      const isHeld = to <= level;
      const value = ((rank + 1) / side) * (isHeld ? HYSTERESIS : 1);
      const bytes = levels[to].gpuBytes - gpuBytes;
      return { image, to, isHeld, value, bytes, isNeeded: to <= needed };
    });
  });
  steps.sort((a, b) => Number(b.isNeeded) - Number(a.isNeeded) || b.value - a.value);
  for (const { image, to, isHeld, bytes, isNeeded } of steps) {
    const headroom = room.budget * HEADROOM[isHeld ? "keep" : "raise"];
    const isPinned = isNeeded || claims[image].isPinned;
    if (targets[image] !== to - 1 || (isPinned && bytes + headroom > most)) continue;
    if (!isNeeded && bytes + (isHeld ? 0 : headroom) > spare) continue;
    targets[image] = to;
    spare -= bytes;
    if (isPinned) most -= bytes;
  }
  return targets;
}
