import type { Scene } from "@babylonjs/core/scene.js";
import { QuestCache, type QuestCacheOptions } from "questcache";
import type { Game, Portal } from "./game/game.js";
import { modelHints, pointOf, questHints } from "./game/hints.js";
import type { Supply } from "./view/cast.js";

/** Where a play gets its models. Plain Babylon has no cache. */
export interface Supplier {
  readonly supply: Supply;
  readonly cache?: QuestCache;
}

/** All that the game tells QuestCache. view/scenery.ts streams the level through it. */
export function cached(
  scene: Scene,
  game: Game,
  folder: string,
  options: QuestCacheOptions,
): Required<Supplier> {
  const cache = QuestCache.attach(scene, options);
  // Sizes and versions come from the manifest, which the Vite plugin has told the cache of.
  cache.describe(modelHints(game, folder).map(({ id, group, sites }) => ({ id, group, sites })));
  cache.setContext({ viewDistance: game.world.viewDistance });

  let step: unknown;
  let announced: Portal | undefined;
  game.watchers.push({
    onMove() {
      const { journal, portal, hero, time } = game;
      const quests = step === journal.step ? undefined : questHints(game);
      const isNew = portal && portal !== announced;
      const travel = isNew
        ? { position: pointOf(portal.to), inMs: portal.opensAt - time }
        : undefined;
      [step, announced] = [journal.step, portal];
      cache.setContext({ position: pointOf(hero.body), quests, travel });
    },
  });

  return {
    cache,
    supply: (thing, signal) =>
      cache.spawn(folder + game.catalog[thing.model].file, { signal, position: pointOf(thing) }),
  };
}
