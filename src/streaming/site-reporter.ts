import type { Point, QuestCache, Site } from "../index.js";
import { SMALL_MODEL, type Entry } from "./entry.js";

/** A model with thousands of sites is costly to describe, and some move in every frame. */
const EVERY_MS = 1000;
const MAX_SITES_A_SIDE = 8;

/** A level that is streamed or described. */
export interface LevelSites {
  /** The URL of its placements. */
  readonly file: string | undefined;
  readonly isStreamed: boolean;
  readonly entries: ReadonlyMap<string, ReadonlySet<Entry>>;
  viewDistance(): number;
}

const levels = new WeakMap<object, Set<LevelSites>>();

/**
 * Several levels may place one model, and each description replaces the one before. Caches that share
 * a catalog across scenes share a frame budget too, so that is the key.
 */
export function levelsOf(cache: QuestCache): Set<LevelSites> {
  const all = levels.get(cache.frames) ?? new Set();
  levels.set(cache.frames, all);
  return all;
}

/** Describes each model with its sites in all levels. A level counts once, as it is streamed. */
export function reportSites(cache: QuestCache, urls: Iterable<string>): void {
  const all = [...levelsOf(cache)];
  const streamed = new Set(all.map(({ file, isStreamed }) => isStreamed && file));
  const counted = all.filter(({ file, isStreamed }) => isStreamed || !file || !streamed.has(file));
  for (const id of urls) {
    let group: string | undefined;
    const sites = counted.flatMap((level) =>
      [...(level.entries.get(id) ?? [])].flatMap((entry) => {
        group ||= entry.placement.group;
        return sitesOf(entry, level.viewDistance());
      }),
    );
    try {
      cache.describe([{ id, group, sites }]);
    } catch {
      // Its URL is bad, which its load reports.
    }
  }
}

/** Keeps a cache told of where a streamed level's models stand. */
export class SiteReporter implements LevelSites {
  readonly file: string | undefined;
  readonly isStreamed = true;
  readonly entries = new Map<string, Set<Entry>>();
  readonly viewDistance: () => number;
  readonly #cache: QuestCache;
  readonly #changed = new Set<string>();
  #timer: ReturnType<typeof setTimeout> | undefined;

  constructor(cache: QuestCache, file: string | undefined, viewDistance: () => number) {
    this.#cache = cache;
    this.file = file;
    this.viewDistance = viewDistance;
    levelsOf(cache).add(this);
  }

  /** For an entry that is new or has moved. */
  note(entry: Entry): void {
    this.entries.set(entry.url, (this.entries.get(entry.url) ?? new Set()).add(entry));
    this.#touch(entry.url);
  }

  remove(entry: Entry): void {
    this.entries.get(entry.url)?.delete(entry);
    this.#touch(entry.url);
  }

  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    reportSites(this.#cache, this.#changed);
    this.#changed.clear();
  }

  dispose(): void {
    levelsOf(this.#cache).delete(this);
    for (const url of this.entries.keys()) this.#changed.add(url);
    this.flush();
    this.entries.clear();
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
