import type { Scene } from "@babylonjs/core/scene.js";
import { QuestCache } from "questcache";
import type { Game } from "./game/game.js";
import { modelHints, pointOf, questHints } from "./game/hints.js";
import type { Settings } from "./settings.js";
import type { Supply } from "./view/cast.js";

/** Where a play gets its models. The benchmark also has some without a cache. */
export interface Supplier {
  readonly supply: Supply;
  readonly cache?: QuestCache;
}

/** All that the game does with QuestCache. */
export function cached(
  scene: Scene,
  game: Game,
  folder: string,
  { policy, prefetch, gpuBudget, diskBudget }: Omit<Settings, "link" | "art">,
): Required<Supplier> {
  // A database for each art folder, so that a race lap neither finds nor leaves anything.
  const options = { policy, prefetch, gpuBudget, diskBudget, database: folder };
  const cache = QuestCache.attach(scene, options);
  cache.describe(modelHints(game, folder));
  cache.setContext({ viewDistance: game.world.viewDistance });

  let step: unknown;
  game.watchers.push({
    onMove() {
      const quests = step === game.journal.step ? undefined : questHints(game);
      step = game.journal.step;
      cache.setContext({ position: pointOf(game.hero.body), quests });
    },
  });

  return {
    cache,
    supply: (thing, signal) =>
      cache.spawn(folder + game.catalog[thing.model].file, { signal, position: pointOf(thing) }),
  };
}
