import type { Engine } from "@babylonjs/core/Engines/engine.js";
import { Scene } from "@babylonjs/core/scene.js";
import { QuestCache, type QuestCacheOptions } from "questcache";
import type { Content } from "./content.js";

const DATABASE_PREFIX = "emberwake-";

/** Deletes what earlier games and races have stored, and names a database for the next. */
export async function newDatabase(): Promise<string> {
  for (const { name } of await indexedDB.databases()) {
    if (name?.startsWith(DATABASE_PREFIX)) indexedDB.deleteDatabase(name);
  }
  return DATABASE_PREFIX + Date.now();
}

/** Puts every model on disk, as earlier visits would have. Call it before the link is slowed. */
export async function storeEveryModel(
  engine: Engine,
  { catalog, folder }: Content,
  options: QuestCacheOptions,
): Promise<void> {
  const scene = new Scene(engine);
  const cache = QuestCache.attach(scene, { ...options, policy: "lru", model: undefined });
  const urls = Object.values(catalog).map(({ file }) => folder + file);
  // A model that fails here fails in the game too, which says so.
  await Promise.allSettled(urls.map((url) => cache.prefetch(url, { tier: "disk" })));
  await cache.settled();
  scene.dispose();
}
