import type { QuestCache } from "../index.js";
import type { Entry } from "./entry.js";
import { LevelFile, type LevelSource } from "./level-file.js";
import { expect } from "./placements.js";
import { levelsOf, reportSites, type LevelSites } from "./site-reporter.js";
import { DEFAULT_VIEW_DISTANCE } from "./view.js";

/** The options of `describeLevel`. */
export interface DescribeLevelOptions {
  /** The zone of those placements that name none. By default they stand in every zone. */
  readonly zone?: string | number;
  /** Aborting stops the download of the placements, and rejects. */
  readonly signal?: AbortSignal;
}

/**
 * Tells the cache where a level's models stand, and loads none of them. The policy can then load
 * ahead for travel and doors. Describing a file again for the same zone replaces its sites.
 * @param cache - Any cache. With `scope: "engine"`, the sites outlive its scene.
 * @param placements - The URL of a placements.json, its parsed JSON, or a list of placements.
 * @param options - The level's zone, and a signal to abort with.
 * @throws `http`, `network`, `timeout` or `corrupt` if the file cannot be had; `invalid-argument`.
 * @example
 * ```ts
 * await describeLevel(cache, "levels/cave/placements.json", { zone: "cave" });
 * cache.setContext({ travel: { zone: "cave", position: [0, 0, 0], inMs: 5000 } });
 * ```
 */
export async function describeLevel(
  cache: QuestCache,
  placements: LevelSource,
  options: DescribeLevelOptions = {},
): Promise<void> {
  const { zone, signal = new AbortController().signal } = options;
  expect(/string|number/.test(typeof (zone ?? "")), "zone", "text", zone);
  const file = new LevelFile(cache, placements);
  const entries = file.open(file.given ?? (await file.download(signal)));
  const viewDistance = cache.inspect().context.viewDistance ?? DEFAULT_VIEW_DISTANCE;
  const level = new DescribedLevel(file.url, `${zone ?? ""}` || undefined, entries, viewDistance);
  const levels = levelsOf(cache);
  const urls = new Set(level.entries.keys());
  for (const other of levels) {
    if (!level.replaces(other)) continue;
    levels.delete(other);
    for (const url of other.entries.keys()) urls.add(url);
  }
  levels.add(level);
  reportSites(cache, urls);
}

/** It holds nothing of the cache or its scene, which it may outlive. */
class DescribedLevel implements LevelSites {
  readonly file: string | undefined;
  readonly isStreamed = false;
  readonly entries = new Map<string, Set<Entry>>();
  readonly #zone: string | undefined;
  readonly #viewDistance: number;

  constructor(file: string | undefined, zone: string | undefined, entries: Entry[], view: number) {
    this.file = file;
    this.#zone = zone;
    this.#viewDistance = view;
    const extent = extentOf(entries);
    for (const entry of entries) {
      entry.zone ??= zone;
      // It is needed wherever in the level the player arrives.
      if (entry.placement.always) entry.box = extent;
      this.entries.set(entry.url, (this.entries.get(entry.url) ?? new Set()).add(entry));
    }
  }

  viewDistance(): number {
    return this.#viewDistance;
  }

  replaces(other: LevelSites): boolean {
    return #zone in other && !!this.file && other.file === this.file && other.#zone === this.#zone;
  }
}

function extentOf(entries: readonly Entry[]): number[] {
  return [0, 1, 2, 3, 4, 5].map((side) => {
    const outermost = side < 3 ? Math.min : Math.max;
    return entries.reduce((far, { box }) => outermost(far, box[side]), entries[0]?.box[side]);
  });
}
