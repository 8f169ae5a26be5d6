import type { QuestCache, TierName } from "questcache";
import type { Supplier } from "../caching.js";
import type { Thing } from "../game/thing.js";
import type { Play } from "../play.js";

export type Mark = "expected" | TierName;

/** Follows what the policy expects and what it has loaded ahead, for the minimap. */
export class Foresight {
  readonly #play: Play;
  readonly #cache: QuestCache;
  readonly #ahead = new Map<string, TierName>();

  constructor(play: Play<Required<Supplier>>) {
    const ahead = this.#ahead;
    this.#play = play;
    this.#cache = play.supplier.cache;
    this.#cache.observe({
      onPrefetch: ({ id }, tier) => ahead.set(id, tier),
      onRequest: ({ id }) => ahead.delete(id),
      onEvict: ({ id }, tier) => ahead.get(id) === tier && ahead.delete(id),
    });
  }

  /** For the things that are out of view. */
  marks(): [Thing, Mark][] {
    const { game, folder } = this.#play;
    const expected = new Set(this.#cache.inspect().wishes.map(({ asset }) => asset.id));
    return game.layout.things.flatMap((thing): [Thing, Mark][] => {
      const id = folder + game.catalog[thing.model].file;
      const mark = this.#ahead.get(id) ?? (expected.has(id) ? "expected" : undefined);
      return mark && !game.inView.has(thing) ? [[thing, mark]] : [];
    });
  }
}
