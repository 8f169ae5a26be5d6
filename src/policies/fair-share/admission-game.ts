import type { Asset } from "../../core/asset.js";
import type { TierView } from "../../core/policy/policy.js";

/** The paper's a, and the γ of its hit-rate model P = γ ln R, which gives 0.5 at 22,000 assets. */
const PROFIT_SCALE = 1.1;
const HIT_GROWTH = 0.05;
/** How much of the mean size is kept at each new sample. */
const SIZE_SMOOTHING = 0.9;
/** Admissions fade over as many misses as would fill the tier this many times. */
const MEMORY_IN_BUDGETS = 3;
const FORGOTTEN = 0.01;
/** The part of an equal share that a player cannot be pushed below. */
const FLOOR = 0.5;

interface Player {
  /** The paper's R and S. */
  admissions: number;
  meanBytes: number;
}

/** The game that asset groups play for one tier. Assets without a group are one player. */
export class AdmissionGame {
  readonly #tier: TierView;
  readonly #threshold: number;
  readonly #players = new Map<string | undefined, Player>();

  constructor(tier: TierView, threshold: number) {
    this.#tier = tier;
    this.#threshold = threshold;
  }

  /** Every miss fades the past, so a group that was stopped gets its turn again. */
  noteMiss(asset: Asset): void {
    const fade = Math.exp(
      -this.#tier.bytesOf(asset) / (MEMORY_IN_BUDGETS * this.#tier.budget || 1),
    );
    for (const [group, player] of this.#players) {
      player.admissions *= fade;
      if (player.admissions < FORGOTTEN) this.#players.delete(group);
    }
  }

  noteAdmission(asset: Asset): void {
    const bytes = this.#tier.bytesOf(asset);
    const player = this.#players.get(asset.group) ?? { admissions: 0, meanBytes: bytes };
    player.admissions++;
    player.meanBytes += (1 - SIZE_SMOOTHING) * (bytes - player.meanBytes);
    this.#players.set(asset.group, player);
  }

  /** A group that only hits is still playing. */
  noteHit(asset: Asset): void {
    if ((this.#players.get(asset.group)?.admissions ?? 0) < 0.5) this.noteAdmission(asset);
  }

  /** The bytes that a group is sure of while it plays. */
  floorOf(group: string | undefined): number {
    return this.#players.has(group) ? (FLOOR * this.#tier.budget) / this.#players.size : 0;
  }

  /** Whether the asset's group takes more than others do, and gains too little by taking more. */
  isStopped(asset: Asset): boolean {
    const player = this.#players.get(asset.group);
    if (!player) return false;
    let taken = 0;
    let free = this.#tier.budget;
    for (const { admissions, meanBytes } of this.#players.values()) {
      taken += admissions * meanBytes;
      free -= claim(admissions, meanBytes);
    }
    const { admissions, meanBytes } = player;
    if (admissions * meanBytes <= taken / this.#players.size) return false;
    const leftByOthers = free + claim(admissions, meanBytes);
    const gain =
      utility(admissions + 1, meanBytes, leftByOthers) -
      utility(admissions, meanBytes, leftByOthers);
    // A gain that is not a number means that the tier was overdrawn already.
    return !(gain >= this.#threshold);
  }
}

/** The paper's equation 2: a P / (1 − P), less the group's claim over the space left unclaimed. */
export function utility(admissions: number, meanBytes: number, leftByOthers: number): number {
  const hitRate = hitRateAt(admissions);
  const claimed = claim(admissions, meanBytes);
  return (PROFIT_SCALE * hitRate) / (1 - hitRate) - claimed / Math.max(0, leftByOthers - claimed);
}

function hitRateAt(admissions: number): number {
  return HIT_GROWTH * Math.log1p(admissions);
}

function claim(admissions: number, meanBytes: number): number {
  return hitRateAt(admissions) * admissions * meanBytes;
}
