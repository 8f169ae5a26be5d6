import type { ISceneLoaderAsyncResult } from "@babylonjs/core/Loading/sceneLoader.js";
import type { Scene } from "@babylonjs/core/scene.js";
import {
  isMesh,
  KINDS,
  listContents,
  nodesOf,
  type Contents,
  type Loaded,
} from "../internals/contents.js";
import type { GltfLoadSpec, Settings } from "../interception/load-spec.js";
import { poseTextures } from "../internals/rigs.js";
import { findLights, offScene, setContainer } from "../internals/scene.js";
import type { IdleCopy } from "./idle-copy.js";

const [START_FIRST, START_ALL] = [1, 2];

/** Does to a copy what the loader does to a model that it has just built. */
export function deliver(
  { template, contents, clones }: IdleCopy,
  scene: Scene,
  { call, settings }: GltfLoadSpec,
): Loaded {
  template.animate(scene, contents, clones);
  const lists = listContents(contents);
  let result: Loaded["result"];
  if (call.into === "container") {
    const container = (result = Object.assign(template.createContainer(scene), lists));
    for (const kind of KINDS) for (const item of lists[kind]) setContainer(item, container);
    // The loader keeps neither of these quite out of the scene.
    for (const texture of poseTextures(contents)) scene.addTexture(texture);
    offScene(scene, () => contents.geometries.forEach((one) => scene.pushGeometry(one, true)));
  } else {
    result = importResult(lists);
    enterScene(scene, contents);
    // `addLight` skips this for a light that was made earlier, as a copy's is.
    if (contents.lights.length > 0) scene.meshes.forEach(findLights);
    for (const group of contents.animationGroups) scene.addAnimationGroup(group);
  }
  // The loader lists a group without tracks, but disposes of it.
  contents.animationGroups.forEach((group, clip) => {
    if (template.clips?.ends[clip] !== undefined) return;
    setContainer(group, null);
    group.dispose();
  });
  allowAllLights(scene);
  const mode: number | undefined = settings.options.animationStartMode;
  const playing = mode === START_ALL ? Infinity : mode === START_FIRST ? 1 : 0;
  for (const group of contents.animationGroups.slice(0, playing)) group.start(true);
  return { result, contents };
}

/** Honours the loader's `compileMaterials` option. */
export async function compileMaterials({ meshes }: Contents, { options }: Settings): Promise<void> {
  const clipPlanes = options.useClipPlane ? [false, true] : [false];
  const variants = clipPlanes.flatMap((clipPlane) => [
    { clipPlane },
    { clipPlane, useInstances: true },
  ]);
  await Promise.all(
    meshes.flatMap((mesh) =>
      variants.flatMap((variant) => mesh.material?.forceCompilationAsync(mesh, variant) ?? []),
    ),
  );
}

/** Adds all but the animation groups, in the order in which the loader would have. */
function enterScene(scene: Scene, contents: Contents): void {
  for (const node of nodesOf(contents).sort((a, b) => a.uniqueId - b.uniqueId)) {
    if (isMesh(node)) scene.addMesh(node);
    else scene.addTransformNode(node);
  }
  for (const light of contents.lights) scene.addLight(light);
  for (const camera of contents.cameras) scene.addCamera(camera);
  for (const geometry of contents.geometries) scene.pushGeometry(geometry, true);
  for (const skeleton of contents.skeletons) scene.addSkeleton(skeleton);
  for (const manager of contents.morphTargetManagers) scene.addMorphTargetManager(manager);
  for (const material of contents.materials) scene.addMaterial(material);
  for (const texture of [...contents.textures, ...poseTextures(contents)]) {
    scene.addTexture(texture);
  }
}

function importResult(contents: Contents): ISceneLoaderAsyncResult {
  const { meshes, skeletons, animationGroups, lights, transformNodes, geometries } = contents;
  return {
    meshes,
    particleSystems: [],
    skeletons,
    animationGroups,
    lights,
    transformNodes,
    geometries,
    spriteManagers: [],
  };
}

function allowAllLights({ materials, lights }: Scene): void {
  for (const material of materials as { maxSimultaneousLights?: number }[]) {
    if ((material.maxSimultaneousLights ?? Infinity) < lights.length) {
      material.maxSimultaneousLights = lights.length;
    }
  }
}
