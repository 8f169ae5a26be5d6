import type { Point } from "../index.js";
import type { Entry } from "./entry.js";

/** An entry that covers more cells than this is looked at in every search instead. */
const MAX_CELLS = 64;

/** Finds the entries near a point without looking at the rest of the level. */
export class EntryGrid {
  readonly #cellSize: number;
  readonly #cells = new Map<number, Set<Entry>>();
  readonly #everywhere = new Set<Entry>();

  constructor(cellSize: number) {
    this.#cellSize = cellSize;
  }

  add(entry: Entry): void {
    for (const cell of this.#cellsOf(entry)) cell.add(entry);
  }

  /** Its box must be what it was when it was added. */
  remove(entry: Entry): void {
    for (const cell of this.#cellsOf(entry)) cell.delete(entry);
  }

  /** Every entry within `radius` of the point, and some beyond it. */
  near([x, , z]: Point, radius: number): Set<Entry> {
    const keys = this.#keysOf([x - radius, 0, z - radius, x + radius, 0, z + radius]);
    const cells = keys?.map((key) => this.#cells.get(key)) ?? this.#cells.values();
    const found = new Set(this.#everywhere);
    for (const cell of cells) for (const entry of cell ?? []) found.add(entry);
    return found;
  }

  #cellsOf({ box, placement }: Entry): Set<Entry>[] {
    const keys = placement.always ? undefined : this.#keysOf(box);
    if (!keys) return [this.#everywhere];
    return keys.map((key) => {
      const cell = this.#cells.get(key) ?? new Set();
      this.#cells.set(key, cell);
      return cell;
    });
  }

  /** Nothing, if they are too many. Very distant cells may share a key, which does no harm. */
  #keysOf(box: readonly number[]): number[] | undefined {
    const [west, south, east, north] = [0, 2, 3, 5].map((at) =>
      Math.floor(box[at] / this.#cellSize),
    );
    if (!((east - west + 1) * (north - south + 1) <= MAX_CELLS)) return undefined;
    const keys = [];
    for (let x = 0; x <= east - west; x++) {
      for (let z = 0; z <= north - south; z++) {
        keys.push((((west + x) & 0x7fff) << 15) | ((south + z) & 0x7fff));
      }
    }
    return keys;
  }
}
