// Loads a file of each kind that is not glTF, by Babylon's own calls, and describes the result.
import "@babylonjs/core/Audio/audioEngine.js";
import "@babylonjs/core/Audio/audioSceneComponent.js";
import "@babylonjs/core/Engines/AbstractEngine/abstractEngine.cubeTexture.js";
import "@babylonjs/core/Materials/Textures/Loaders/envTextureLoader.js";
import "@babylonjs/core/Materials/Textures/Loaders/tgaTextureLoader.js";
import { AudioEngine } from "@babylonjs/core/Audio/audioEngine.js";
import { Sound } from "@babylonjs/core/Audio/sound.js";
import { CreateAudioEngineAsync } from "@babylonjs/core/AudioV2/webAudio/webAudioEngine.js";
import { AbstractEngine } from "@babylonjs/core/Engines/abstractEngine.js";
import { ImportMeshAsync } from "@babylonjs/core/Loading/sceneLoader.js";
import { CubeTexture } from "@babylonjs/core/Materials/Textures/cubeTexture.js";
import { HDRCubeTexture } from "@babylonjs/core/Materials/Textures/hdrCubeTexture.js";
import { Texture } from "@babylonjs/core/Materials/Textures/texture.js";
import { AssetsManager } from "@babylonjs/core/Misc/assetsManager.js";
import { Logger } from "@babylonjs/core/Misc/logger.js";
import type { Scene } from "@babylonjs/core/scene.js";

type Make = (onLoad: () => void, onError: (message?: string) => void) => any;

async function texture(make: Make) {
  let made: any;
  await new Promise<void>((resolve, reject) => (made = make(resolve, reject)));
  const pixels = new Uint8Array((await made.readPixels()).buffer);
  return [made.getSize().width, pixels.reduce((sum, value) => (sum * 31 + value) | 0)];
}

async function meshes(url: string, scene: Scene) {
  const { meshes } = await ImportMeshAsync(url, scene);
  return meshes.map((mesh) => [mesh.name, ...mesh.getVerticesData("position")!]);
}

function task(scene: Scene, add: (manager: AssetsManager) => any, read: (task: any) => unknown) {
  const manager = Object.assign(new AssetsManager(scene), { useDefaultLoadingScreen: false });
  return new Promise((resolve, reject) => {
    const added = add(manager);
    added.onSuccess = () => resolve(read(added));
    added.onError = (_task: unknown, message: string) => reject(message);
    manager.load();
  });
}

const image = (url: string, scene: Scene) =>
  texture((onLoad, onError) => new Texture(url, scene, { onLoad, onError }));

const KINDS: Record<string, (url: string, scene: Scene) => Promise<unknown>> = {
  "wall.png": image,
  "sign.svg": image,
  "rock.tga": image,
  sky: (url, scene) =>
    texture((onLoad, onError) => new CubeTexture(url, scene, null, false, null, onLoad, onError)),
  "day.env": (url, scene) =>
    texture((onLoad, onError) => new CubeTexture(url, scene, null, false, null, onLoad, onError)),
  "dusk.hdr": (url, scene) =>
    texture(
      (onLoad, onError) =>
        new HDRCubeTexture(url, scene, 4, true, false, false, false, onLoad, onError),
    ),
  "hut.babylon": meshes,
  "hut.obj": meshes,
  "baked.bin": (url, scene) =>
    task(
      scene,
      (manager) => manager.addBinaryFileTask("", url),
      ({ data }) => [...new Uint8Array(data)],
    ),
  "quests.json": (url, scene) =>
    task(
      scene,
      (manager) => manager.addTextFileTask("", url),
      ({ text }) => text,
    ),
  async "horn.wav"(url, scene) {
    AbstractEngine.audioEngine ??= new AudioEngine();
    const sound = await new Promise<Sound>((resolve) => {
      const made: Sound = new Sound("horn", url, scene, () => resolve(made));
    });
    return sound.getAudioBuffer()!.duration;
  },
  async "bell.wav"(url) {
    const audio = await CreateAudioEngineAsync({ disableDefaultUI: true });
    const { duration } = await audio.createSoundBufferAsync(url);
    audio.dispose();
    return duration;
  },
};

/** What each kind gives, or its error. */
export async function loadKinds(folder: string, scene: Scene, except: string[] = []) {
  Logger.LogLevels = Logger.NoneLogLevel;
  const kinds = Object.entries(KINDS).filter(([name]) => !except.includes(name));
  const results = kinds.map(async ([name, load]) => [
    name,
    await load(`${folder}/${name}`, scene).catch((error) => ({ error: String(error) })),
  ]);
  return Object.fromEntries(await Promise.all(results));
}
