import type { Site } from "../../core/asset.js";
import { distance, type Context, type Point } from "../../core/context.js";

/** The latest samples of a quantity, read as a quantile so that outliers do not count. */
class Samples {
  value: number | undefined;
  readonly #samples: number[] = [];
  /** Kept in order as samples come and go, because one may come in every frame. */
  readonly #sorted: number[] = [];
  readonly #size: number;
  readonly #quantile: number;

  constructor(size: number, quantile: number) {
    this.#size = size;
    this.#quantile = quantile;
  }

  get count(): number {
    return this.#samples.length;
  }

  add(sample: number): void {
    if (!(sample > 0 && sample < Infinity)) return;
    const sorted = this.#sorted;
    const oldest = this.#samples.push(sample) > this.#size ? this.#samples.shift() : undefined;
    let at = oldest === undefined ? sorted.length : sorted.indexOf(oldest);
    for (; at > 0 && sorted[at - 1] > sample; at--) sorted[at] = sorted[at - 1];
    for (; at + 1 < sorted.length && sorted[at + 1] < sample; at++) sorted[at] = sorted[at + 1];
    sorted[at] = sample;
    this.value = sorted[Math.floor(this.#quantile * (sorted.length - 1) + 0.5)];
  }
}

const DEFAULT_PACE_MS = 8_000;
const REQUESTS_PER_PACE = 5;
const VIEWS_PER_ROUTE = 4;
/** Fewer requests than this may all be preloads from afar. */
const LEAST_SIGHTINGS = 5;
/** A game that catches up after a stall sends positions in a burst, so speed needs a baseline. */
const SPEED_BASELINE_MS = 150;

/**
 * How the player moves, and the two scales that make every game look alike: the view distance, and
 * the pace, which is the time it takes to walk that far.
 */
export class Motion {
  place: Site | undefined;
  /** A unit vector, shorter while the player turns. */
  heading: Point = [0, 0, 0];
  /** The usual time between two positions. */
  readonly interval = new Samples(15, 0.5);
  readonly #speed = new Samples(31, 0.7);
  readonly #sightDistance = new Samples(47, 0.8);
  #toldViewDistance: number | undefined;
  #guessedViewDistance: number | undefined;
  #fromRoute: number | undefined;
  #movedAt = 0;
  #timedAt = 0;
  #walkedSince = 0;
  #requestedAt = 0;
  #requestGapMs = DEFAULT_PACE_MS / REQUESTS_PER_PACE;

  /** False while the view distance is only a guess, from the player's speed, route or first requests. */
  get knowsView(): boolean {
    return this.#toldViewDistance !== undefined || this.#sightDistance.count >= LEAST_SIGHTINGS;
  }

  get viewDistance(): number | undefined {
    if (this.knowsView) return this.#toldViewDistance ?? this.#sightDistance.value;
    const guess = this.#speed.value ? this.#speed.value * DEFAULT_PACE_MS : this.#fromRoute;
    return this.#guessedViewDistance ?? guess ?? this.#sightDistance.value;
  }

  /** Keeps to the scale of an earlier visit until there is a better one. */
  assumeViewDistance(viewDistance: number | undefined): void {
    this.#guessedViewDistance = viewDistance;
  }

  get paceMs(): number {
    if (!this.place) return Math.max(this.#requestGapMs * REQUESTS_PER_PACE, 1);
    const paceMs = (this.viewDistance ?? NaN) / (this.#speed.value ?? NaN) || DEFAULT_PACE_MS;
    return Math.min(Math.max(paceMs, 100), 120_000);
  }

  /** The paces since the player last moved, not counting the usual time between positions. */
  stillFor(now: number): number {
    return Math.max(0, now - this.#movedAt - (this.interval.value ?? 0)) / this.paceMs;
  }

  noteRequest(now: number): void {
    this.#requestGapMs += (now - this.#requestedAt - this.#requestGapMs) / 64;
    this.#requestedAt = now;
  }

  /** How far away a requested model stands. */
  noteSight(sightDistance: number): void {
    if (!this.#toldViewDistance) this.#sightDistance.add(sightDistance);
  }

  /** True if the player jumped rather than walked. */
  update({ zone, position, quests, viewDistance }: Context, now: number): boolean {
    const before = this.place;
    this.#toldViewDistance = viewDistance;
    this.place = position && { zone, position };
    const goal = quests[0]?.waypoints.at(-1);
    this.#fromRoute = (position && goal && distance(position, goal) / VIEWS_PER_ROUTE) || undefined;
    if (!position || !before) {
      this.#movedAt = this.#timedAt = now;
      return false;
    }
    const step = distance(before.position, position);
    if (step === 0) return false;
    const interval = this.interval.value ?? Infinity;
    const ms = now - this.#movedAt;
    const stride = (this.#speed.value ?? Infinity) * Math.min(Math.max(ms, interval), 4 * interval);
    const view = this.viewDistance ?? Infinity;
    const jumped =
      zone === before.zone ? step > 3 * stride + view / 2 : step > Math.min(2.5 * stride, view);
    this.#time(step, now);
    this.interval.add(ms);
    this.#movedAt = now;
    const weight = Math.min(1, step / (view / 5) || 1);
    const turn = (axis: number): number =>
      jumped
        ? 0
        : this.heading[axis] * (1 - weight) +
          (weight * (position[axis] - before.position[axis])) / step;
    this.heading = [turn(0), turn(1), turn(2)];
    return jumped;
  }

  #time(step: number, now: number): void {
    this.#walkedSince += step;
    if (now - this.#timedAt < SPEED_BASELINE_MS) return;
    this.#speed.add(this.#walkedSince / (now - this.#timedAt));
    this.#timedAt = now;
    this.#walkedSince = 0;
  }
}
