// A game whose engine runs in a Worker. It answers its first message with the cache's statistics.
import { Engine } from "@babylonjs/core/Engines/engine.js";
import { ImportMeshAsync } from "@babylonjs/core/Loading/sceneLoader.js";
import { Scene } from "@babylonjs/core/scene.js";
import { registerBuiltInLoaders } from "@babylonjs/loaders/dynamic.js";
import { QuestCache } from "../../../src/index.js";

async function play() {
  registerBuiltInLoaders();
  const scene = new Scene(new Engine(new OffscreenCanvas(8, 8)));
  const warnings: string[] = [];
  const cache = QuestCache.attach(scene, { onWarning: ({ message }) => warnings.push(message) });
  await cache.ready;
  for (const _ of [1, 2]) await ImportMeshAsync("/a.glb", scene);
  return { ...cache.stats(), warnings };
}

if (typeof document === "undefined") void play().catch(String).then(postMessage);
