import { CreateAudioEngineAsync } from "@babylonjs/core/AudioV2/webAudio/webAudioEngine.js";
import { FreeCamera } from "@babylonjs/core/Cameras/freeCamera.js";
import { Engine } from "@babylonjs/core/Engines/engine.js";
import { ImportMeshAsync } from "@babylonjs/core/Loading/sceneLoader.js";
import { CubeTexture } from "@babylonjs/core/Materials/Textures/cubeTexture.js";
import { Texture } from "@babylonjs/core/Materials/Textures/texture.js";
import { Vector3 } from "@babylonjs/core/Maths/math.vector.js";
import { Scene } from "@babylonjs/core/scene.js";
import "@babylonjs/loaders/glTF/2.0/glTFLoader.js";
import { QuestCache } from "questcache";
import { describeLevel, stream } from "questcache/streaming";

const MODELS = { town: ["hero", "inn"], cave: ["hero", "bat"] };
const CAVE = "levels/cave/placements.json";
const ORIGIN = [0, 0, 0];

const engine = new Engine(document.querySelector("canvas"));
const audio = CreateAudioEngineAsync({ disableDefaultUI: true });
const bar = document.querySelector("progress");
const warnings = [];
let cache;

/** Replaces the scene, and says what the new one has and where its models came from. */
async function enter(zone) {
  cache?.scene.dispose();
  const scene = new Scene(engine);
  cache = QuestCache.attach(scene, {
    scope: "engine",
    onWarning: ({ code }) => warnings.push(code),
  });
  cache.setContext({ zone, position: ORIGIN, viewDistance: 50 });
  cache.onProgress(({ loadedBytes, totalBytes }) => (bar.value = loadedBytes / (totalBytes || 1)));
  const sources = {};
  cache.observe({ onServe: ({ id }, source) => (sources[id.split("/").pop()] ??= source) });

  scene.activeCamera = new FreeCamera("eye", new Vector3(0, 0, -4), scene);
  scene.environmentTexture = new CubeTexture("assets/day.env", scene);
  const ground = new Texture("assets/ground.png", scene);
  const urls = MODELS[zone].map((name) => `assets/${name}.glb`);
  const [quests, sound] = await Promise.all([
    cache.fetch("assets/quests.json").then((response) => response.json()),
    audio.then((sounds) => sounds.createSoundBufferAsync("assets/horn.wav")),
    ...urls.map((url) => ImportMeshAsync(url, scene)),
    zone === "cave" && stream(cache, CAVE).ready,
  ]);
  await scene.whenReadyAsync();
  scene.render();
  await Promise.all(urls.map((url) => cache.complete(url)));
  await cache.settled();
  const contents = {
    meshes: scene.meshes.filter((mesh) => mesh.getTotalVertices() > 0).map(({ name }) => name),
    sizes: [ground, scene.environmentTexture].map((texture) => texture.getSize().width),
    seconds: sound.duration,
    quests,
    progress: bar.value,
  };
  contents.meshes.sort();
  return { contents, sources };
}

/** Resolves once the cave's models are built, which is before its scene exists. */
async function announceCave() {
  await describeLevel(cache, CAVE, { zone: "cave" });
  cache.describe([{ id: "assets/bat.glb", sites: [{ zone: "cave", position: ORIGIN }] }]);
  cache.setContext({ travel: { zone: "cave", position: ORIGIN, inMs: 1000 } });
  while (cache.inspect().gpu.assets().length < 4) await new Promise((go) => setTimeout(go, 50));
}

window.game = { enter, announceCave, warnings };
