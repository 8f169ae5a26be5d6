import type { Point, QuestCache } from "../index.js";
import { EntryGrid } from "./entry-grid.js";
import type { Entry } from "./entry.js";
import { pointOf } from "./placements.js";
import type { Spawner } from "./spawner.js";

export const DEFAULT_VIEW_DISTANCE = 100;
/** What is in view is worked out again after a step of this share of the view distance. */
const STEP = 0.02;

/** Works out which entries the player can see. */
export class View {
  readonly #cache: QuestCache;
  readonly #hysteresis: number;
  #distance = DEFAULT_VIEW_DISTANCE;
  #grid = new EntryGrid(this.#distance);
  #zone: string | undefined;
  #position: Point = [0, 0, 0];
  /** False if anything but the player has changed since the last look. */
  isCurrent = false;

  constructor(cache: QuestCache, hysteresis: number) {
    this.#cache = cache;
    this.#hysteresis = hysteresis;
  }

  get distance(): number {
    return this.#distance;
  }

  setDistance(distance: number, entries: Iterable<Entry>): void {
    this.#distance = distance;
    this.#grid = new EntryGrid(distance);
    for (const entry of entries) this.#grid.add(entry);
    this.isCurrent = false;
  }

  add(entry: Entry): void {
    this.#grid.add(entry);
    this.isCurrent = false;
  }

  /** Its box must be what it was when it was added. */
  remove(entry: Entry): void {
    this.#grid.remove(entry);
  }

  /** From where the player last was. It is NaN in another zone, so that no comparison holds. */
  distanceOf(entry: Entry): number {
    const zone = this.#zone;
    if (zone !== undefined && (entry.zone ?? zone) !== zone) return NaN;
    return entry.placement.always ? -1 : entry.distanceFrom(this.#position);
  }

  /** Tells the spawner what has come and gone. A hook may remove entries meanwhile, hence `exists`. */
  look(spawner: Spawner, exists: (entry: Entry) => boolean): void {
    const { zone, position = this.#cameraPosition() } = this.#cache.inspect().context;
    const view = this.#distance;
    const step = Math.hypot(...position.map((part, at) => part - this.#position[at]));
    if (this.isCurrent && step < STEP * view && zone === this.#zone) return;
    [this.isCurrent, this.#zone, this.#position] = [true, zone, position];
    const reach = view * (1 + this.#hysteresis);
    for (const entry of spawner.visits.keys()) {
      if (!(this.distanceOf(entry) <= reach)) spawner.leave(entry);
    }
    for (const entry of this.#grid.near(position, view)) {
      if (this.distanceOf(entry) <= view && exists(entry)) spawner.enter(entry);
    }
    spawner.sort((entry) => this.distanceOf(entry));
  }

  #cameraPosition(): Point {
    const matrix = this.#cache.scene.activeCamera?.computeWorldMatrix();
    return pointOf(matrix?.getTranslation().asArray() ?? [0, 0, 0]);
  }
}
