import type { Site } from "../core/asset.js";
import type { Mark } from "./atlas/site-grid.js";

/** The half-lives of the request counts, in paces. */
const RECENT_HALF_LIFE = 4;
const LASTING_HALF_LIFE = 60;
const COMEBACKS_HALF_LIFE = 250;
/** A request after this many paces without a use begins a new encounter. */
const LONG_ABSENCE = 6;

/** An asset's past in this session. Times are in paces. */
export class AssetHistory {
  requests = 0;
  copies = 0;
  requestedAt = -Infinity;
  usedAt = -Infinity;
  /** How long it had gone unused when it was last requested. */
  lastAbsence = Infinity;
  /** The absence that came before its latest encounter. */
  lastLongAbsence = Infinity;
  /** When it was last seen to have no site in view, and when it last had one. */
  outOfViewAt = 0;
  inViewAt = -Infinity;
  /** When its sites last came into view. */
  sightedAt = -Infinity;
  /** Whether this stay near its sites has been tallied. */
  tallied = false;
  /** For a request without a position: where the player stood, and the site that was guessed. */
  requestedFrom: Site | undefined;
  guess: Mark | undefined;
  #recent = 0;
  #lasting = 0;
  #encounters = 0;

  /** Requests in the last few paces. */
  recent(paces: number): number {
    return faded(this.#recent, paces - this.requestedAt, RECENT_HALF_LIFE);
  }

  /** Requests in the last few minutes. */
  lasting(paces: number): number {
    return faded(this.#lasting, paces - this.requestedAt, LASTING_HALF_LIFE);
  }

  /** Separate encounters. A pack of twenty wolves, met once, is one. */
  encounters(paces: number): number {
    return faded(this.#encounters, paces - this.requestedAt, COMEBACKS_HALF_LIFE);
  }

  /** True if the request begins an encounter. */
  noteRequest(paces: number): boolean {
    const absence = this.copies++ === 0 ? (this.lastAbsence = paces - this.usedAt) : 0;
    const begins = absence > LONG_ABSENCE;
    if (begins) this.lastLongAbsence = absence;
    this.#recent = this.recent(paces) + 1;
    this.#lasting = this.lasting(paces) + 1;
    this.#encounters = this.encounters(paces) + Number(begins);
    this.requests++;
    this.requestedAt = this.usedAt = paces;
    return begins;
  }
}

export function faded(count: number, age: number, halfLife: number): number {
  return count === 0 ? 0 : count * Math.exp((-Math.LN2 * age) / halfLife);
}
