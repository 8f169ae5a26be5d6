// Plays seeded sequences of Babylon's public operations in a stock scene and in a cached one.
import { hashBytes } from "../../../src/util/hash.js";
import { Random } from "../../../src/util/random.js";
import { differences, snapshot } from "./snapshot.js";

/** One side's scene, and what the sequence has made in it so far. */
interface Stage {
  world: any;
  random: Random;
  urls: string[];
  /** What the current step has loaded. */
  loaded: string[];
  containers: any[];
  events: Record<string, number>;
}

const pick = <T>({ random }: Stage, items: T[]): T | undefined =>
  items[Math.floor(random.next() * items.length)];
const url = (stage: Stage) => (stage.loaded[0] = pick(stage, stage.urls)!);
const root = (stage: Stage) =>
  pick(
    stage,
    stage.world.scene.meshes.filter((mesh: any) => !mesh.parent),
  ) as any;
const solids = ({ world }: Stage): any[] =>
  world.scene.meshes.filter((mesh: any) => mesh.geometry && !mesh.isAnInstance);
const mesh = (stage: Stage) => pick(stage, solids(stage));
const material = (stage: Stage): any =>
  pick(
    stage,
    stage.world.scene.materials.filter((one: any) => "albedoColor" in one),
  );
const texture = (stage: Stage) => material(stage)?.albedoTexture;
const group = (stage: Stage): any => pick(stage, stage.world.scene.animationGroups);
const container = (stage: Stage) => pick(stage, stage.containers);

const LOADS: Record<string, (stage: Stage) => unknown> = {
  import: async (stage) =>
    (await stage.world.load(url(stage))).meshes[0].position.set(
      stage.random.next(),
      0,
      stage.random.next(),
    ),
  importStill: (stage) =>
    stage.world.load(url(stage), { animationStartMode: 0, useSRGBBuffers: false }),
  append: (stage) => B.AppendSceneAsync(url(stage), stage.world.scene),
  legacy: (stage) => B.SceneLoader.ImportMeshAsync("", "", url(stage), stage.world.scene),
  container: async (stage) =>
    stage.containers.push(await B.LoadAssetContainerAsync(url(stage), stage.world.scene)),
};

const OPERATIONS: Record<string, (stage: Stage) => unknown> = {
  ...LOADS,
  prefetch: (stage) => [url(stage)].map((one) => stage.world.cache?.prefetch(one))[0],
  addContainer: (stage) => container(stage)?.addAllToScene(),
  removeContainer: (stage) => container(stage)?.removeAllFromScene(),
  instantiate: (stage) =>
    container(stage)?.instantiateModelsToScene((name: string) => name, stage.random.chance(0.5), {
      doNotInstantiate: stage.random.chance(0.5),
    }),
  clone: (stage) => root(stage)?.clone("clone").position.addInPlaceFromFloats(0, 0.4, 0.1),
  instance: (stage) => mesh(stage)?.createInstance("instance").position.set(-0.5, 0.2, 0.3),
  merge: (stage) =>
    B.Mesh.MergeMeshes(
      [...new Set([mesh(stage), mesh(stage)])],
      true,
      true,
      undefined,
      false,
      true,
    ),
  box: (stage) => stage.world.box(material(stage) ?? null).position.set(1, -1, stage.random.next()),
  cloneMaterial: (stage) =>
    Object.assign(mesh(stage) ?? {}, { material: material(stage)?.clone("copy") ?? null }),
  recolour: (stage) => material(stage)?.albedoColor.set(stage.random.next(), 0.5, 1),
  shift: (stage) => Object.assign(texture(stage) ?? {}, { uOffset: 0.25 }),
  gamma: (stage) => Object.assign(texture(stage) ?? {}, { gammaSpace: false }),
  filter: (stage) => texture(stage)?.updateSamplingMode(1),
  flip: (stage) => mesh(stage)?.flipFaces(true),
  bake: (stage) => mesh(stage)?.bakeCurrentTransformIntoVertices(),
  makeUnique: (stage) => mesh(stage)?.makeGeometryUnique(),
  play: (stage) => group(stage)?.start(true).goToFrame(20),
  stop: (stage) => group(stage)?.stop(),
  retarget(stage) {
    const [clip, target] = [group(stage), pick(stage, stage.world.scene.transformNodes)];
    clip?.clone("retargeted", (old: any) => (target && old.position ? target : old)).start(true);
  },
  freezeMaterial: (stage) => material(stage)?.freeze(),
  freezeMatrix: (stage) => mesh(stage)?.freezeWorldMatrix(),
  async freezeActive(stage) {
    if (!(await settle(stage))) return;
    await new Promise((frozen) => stage.world.scene.freezeActiveMeshes(false, frozen, frozen));
  },
  draw: (stage) => picture(stage),
  disposeRoot: (stage) => root(stage)?.dispose(),
  disposeWhole: (stage) => root(stage)?.dispose(false, true),
  disposeMesh: (stage) => mesh(stage)?.dispose(true),
  disposeMaterial: (stage) => material(stage)?.dispose(false, stage.random.chance(0.5)),
  disposeGroup: (stage) => group(stage)?.dispose(),
  disposeContainer: (stage) => stage.containers.pop()?.dispose(),
};

/** False if some material can never be ready, as when the game has disposed of its texture. */
async function settle({ world: { scene } }: Stage) {
  const textures = () =>
    scene.meshes.flatMap((mesh: any) => mesh.material?.getActiveTextures() ?? []);
  const isDead = (texture: any) => !texture.getInternalTexture();
  await until(() => textures().every((texture: any) => isDead(texture) || texture.isReady()));
  if (textures().some(isDead)) return false;
  for (let tries = 0; tries < 400 && !scene.isReady(true); tries++) await sleep(5);
  return scene.isReady(true);
}

async function picture(stage: Stage) {
  if (!(await settle(stage))) return "never ready";
  return hashBytes(new TextEncoder().encode(await stage.world.pixels()));
}

async function play(world: any, events: Stage["events"], urls: string[], seed: number) {
  const stage: Stage = {
    world,
    random: new Random(seed),
    urls,
    loaded: [],
    containers: [],
    events,
  };
  const steps: string[] = [];
  for (let step = 0; step < 12; step++) {
    const name = pick(stage, Object.keys(step < 2 ? LOADS : OPERATIONS))!;
    try {
      await OPERATIONS[name](stage);
      steps.push(
        name +
          stage.loaded
            .splice(0)
            .map((url) => ` ${url}`)
            .join(),
      );
    } catch (error) {
      steps.push(`${name} threw ${(error as Error).name}`);
    }
    // Babylon announces new objects, and finishes cloned textures, after a timer.
    await new Promise((resume) => B.Tools.SetImmediate(resume));
  }
  const seen = {
    steps,
    picture: await picture(stage),
    objects: { ...snapshot(world.scene), keys: 0 },
    events: { ...events },
  };
  await clear(stage);
  return seen;
}

async function clear({ world: { scene }, containers, events }: Stage) {
  scene.unfreezeActiveMeshes();
  for (const container of containers) container.dispose();
  const lists = [
    "animationGroups",
    "meshes",
    "transformNodes",
    "skeletons",
    "morphTargetManagers",
    "geometries",
    "multiMaterials",
    "materials",
    "textures",
    "lights",
    "cameras",
  ];
  const stays = (item: any) => /^(camera|light|default material)$|BRDF/.test(item.name);
  for (const list of lists) {
    for (const item of scene[list].slice())
      if (!stays(item) && scene[list].includes(item)) item.dispose();
  }
  await sleep(3);
  for (const name in events) delete events[name];
}

async function createSide(options?: object) {
  const world = createWorld(options);
  const events: Stage["events"] = {};
  const box = world.box(new B.PBRMaterial("first", world.scene));
  await until(
    () =>
      world.scene.environmentBRDFTexture.isReady() && !world.scene.environmentBRDFTexture.isRGBD,
  );
  box.dispose(false, true);
  // The scene makes this on first use.
  world.scene.defaultMaterial.markDirty();
  await sleep(10);
  for (const name of Object.keys(world.scene)) {
    if (!/^on(New\w+Added|\w+Removed)Observable$/.test(name)) continue;
    world.scene[name].add((object: object) => {
      // The loader makes each morph texture twice, so only their net number is compared.
      const isMorphs = object.constructor.name === "RawTexture2DArray";
      const key = isMorphs ? "morph textures" : name;
      events[key] = (events[key] ?? 0) + (isMorphs && name.includes("Removed") ? -1 : 1);
    });
  }
  return { world, play: (urls: string[], seed: number) => play(world, events, urls, seed) };
}

/** How the sequences differed. One cache serves them all, so what one leaves in it meets the next. */
export async function compareSequences(urls: string[], seeds: number[], options: object) {
  // Compiling the same shaders for every sequence would take most of the time.
  B.Effect.PersistentMode = true;
  B.SceneLoader.ShowLoadingScreen = false;
  const [stock, cached] = [await createSide(), await createSide(options)];
  const found: string[] = [];
  let drawn = 0;
  for (const seed of seeds) {
    const [expected, actual] = [await stock.play(urls, seed), await cached.play(urls, seed)];
    const different = differences(expected, actual, "").slice(0, 3);
    if (different.length > 0) found.push(`seed ${seed}: ${expected.steps.join()}`, ...different);
    drawn += Number(expected.picture !== "never ready");
  }
  const { gpuHits, evictions } = cached.world.cache.stats();
  for (const { world } of [stock, cached]) world.engine.dispose();
  return { found, drawn, gpuHits, evictions };
}
