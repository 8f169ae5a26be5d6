import type { Tier } from "../../core/tiers/tier.js";
import { HEADROOM, type Level } from "./levels.js";
import type { ScalableImage } from "./scalable-image.js";
import type { Need } from "./mesh-needs.js";
import { HYSTERESIS } from "./screen-size.js";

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

/** An image keeps detail that the screen no longer needs for this long, in case the camera returns. */
const LINGER_MS = 2000;

/** What the screen and the game ask of one image. */
export class Demand {
  readonly image: ScalableImage;
  /** Whether the game waits for it. */
  isAwaited = false;
  /** When it is to be lowered, while it has more detail than the screen needs. */
  lowerAt = Infinity;
  /** The level that the latest plan gave it for the present view. */
  target = 0;
  /** The highest level that it has had a use for. What it merely started with, it does not cling to. */
  #earned = 0;

  constructor(image: ScalableImage) {
    this.image = image;
  }

  /** The level below which lowering it would show. */
  neededLevel(need: Need | undefined): number {
    const { levels, level, isAdaptive } = this.image;
    if (!isAdaptive) return need ? levels.length - 1 : level;
    const { pixels = 0, keptPixels = 0 } = need ?? {};
    const held = Math.min(level, this.#earned);
    const enough = levels.findIndex(({ side }, at) => side >= (at < held ? keptPixels : pixels));
    return enough < 0 ? levels.length - 1 : enough;
  }

  /** `foreseen` is the side that a policy expects it to need soon. It gets that if there is room to spare. */
  claim(need: Need | undefined, foreseen: number, tier: Tier, now: number): Claim {
    const { image } = this;
    const { levels, level, files, isAdaptive, isKept } = image;
    const top = image.highest((at) => !files.failure || image.isAtHand(at));
    const isPinned = !!need || tier.pins(image.gpu.key);
    const needed = Math.min(this.neededLevel(need), Math.max(top, level));
    const claim = { levels, level, needed, isPinned, rank: need?.rank ?? 0 };
    if (!isAdaptive) return { ...claim, least: Math.max(level, isPinned ? top : 0), most: top };
    // What is lacking now comes first, because a smaller level is sooner there.
    const pixels = needed > level ? 0 : foreseen;
    const soon = { pixels, keptPixels: HYSTERESIS * pixels, rank: 0, isInView: false };
    const wanted = Math.max(needed, Math.min(this.neededLevel(soon), Math.max(top, level)));
    this.#earned = Math.max(wanted, Math.min(this.#earned, level));
    // An image that nothing shows stays as it is, ready for its next use.
    const hasSurplus = !!need && !isKept && wanted < level;
    this.lowerAt = hasSurplus ? Math.min(this.lowerAt, now + LINGER_MS) : Infinity;
    const most = isKept ? Math.max(top, level) : Math.max(wanted, now < this.lowerAt ? level : 0);
    return { ...claim, least: 0, most };
  }
}
