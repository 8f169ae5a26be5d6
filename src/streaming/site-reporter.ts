import type { Point, QuestCache, Site } from "../index.js";
import { SMALL_MODEL, type Entry } from "./entry.js";

/** A model with thousands of sites is costly to describe, and some move in every frame. */
const EVERY_MS = 1000;
const MAX_SITES_A_SIDE = 8;

/** Several levels may place one model, and each description replaces the one before. */
const reporters = new WeakMap<QuestCache, Set<SiteReporter>>();

/** Tells a cache where a level's models stand. */
export class SiteReporter {
  readonly #cache: QuestCache;
  readonly #viewDistance: () => number;
  readonly #all: Set<SiteReporter>;
  readonly #entries = new Map<string, Set<Entry>>();
  readonly #changed = new Set<string>();
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(cache: QuestCache, viewDistance: () => number) {
    this.#cache = cache;
    this.#viewDistance = viewDistance;
    reporters.set(cache, (this.#all = (reporters.get(cache) ?? new Set()).add(this)));
  }

  entriesOf(url: string): ReadonlySet<Entry> {
    return this.#entries.get(url) ?? new Set();
  }

  /** For an entry that is new or has moved. */
  note(entry: Entry): void {
    this.#entries.set(entry.url, (this.#entries.get(entry.url) ?? new Set()).add(entry));
    this.#touch(entry.url);
  }

  remove(entry: Entry): void {
    this.#entries.get(entry.url)?.delete(entry);
    this.#touch(entry.url);
  }

  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    for (const id of this.#changed) {
      const entries = [...this.#all].flatMap((reporter) => [...reporter.entriesOf(id)]);
      const group = entries.find(({ placement }) => placement.group)?.placement.group;
      const sites = entries.flatMap((entry) => sitesOf(entry, this.#viewDistance()));
      try {
        this.#cache.describe([{ id, group, sites }]);
      } catch {
        // Its URL is bad, which its load reports.
      }
    }
    this.#changed.clear();
  }

  dispose(): void {
    this.#all.delete(this);
    for (const url of this.#entries.keys()) this.#changed.add(url);
    this.flush();
  }

  #touch(url: string): void {
    this.#changed.add(url);
    this.#timer ??= setTimeout(() => this.flush(), EVERY_MS);
  }
}

/** A large model comes into view by its edge, so it gets sites across its ground. */
function sitesOf({ zone, box, pose }: Entry, viewDistance: number): Site[] {
  const { position } = pose;
  const reach = Math.max(...box.map((side, at) => Math.abs(side - position[at % 3])));
  if (reach <= SMALL_MODEL * viewDistance) return [{ zone, position }];
  const stops = (axis: number): number[] => {
    const length = box[axis + 3] - box[axis];
    const gaps = Math.min(Math.ceil((2 * length) / viewDistance), MAX_SITES_A_SIDE - 1);
    return Array.from({ length: gaps + 1 }, (_, at) => box[axis] + (length * at) / (gaps || 1));
  };
  const y = Math.min(Math.max(position[1], box[1]), box[4]);
  return stops(0).flatMap((x) => stops(2).map((z) => ({ zone, position: [x, y, z] as Point })));
}
