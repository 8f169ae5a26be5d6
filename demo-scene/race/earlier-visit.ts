import { Scene } from "@babylonjs/core/scene.js";
import { QuestCache, type QuestCacheOptions } from "questcache";
import type { Content } from "../content.js";
import { createEngine } from "../view/engine.js";

/**
 * Puts on disk all that fits there, as earlier visits would have. It needs a thread that ends
 * before the race, because a thread remembers files that the disk had no room for.
 */
export async function storeEveryFile(
  { catalog, folder, ground }: Content,
  options: QuestCacheOptions,
): Promise<void> {
  const scene = new Scene(createEngine(new OffscreenCanvas(1, 1), false));
  // Only a policy that runs on onnxruntime-web has something to store.
  const policy = options.inference === "onnxruntime" ? options.policy : "lru";
  const cache = QuestCache.attach(scene, { ...options, policy, model: undefined });
  const urls = Object.values(catalog).map(({ file }) => folder + file);
  if (ground) urls.push(ground);
  // A file that fails here fails in the race too, which says so.
  await Promise.allSettled(urls.map((url) => cache.prefetch(url, { tier: "disk" })));
  await cache.ready;
  await cache.settled();
  scene.dispose();
}
