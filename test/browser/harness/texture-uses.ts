// Ways to draw a texture. Each is played in stock Babylon and with a cache, and the pictures are compared.
import { BakedVertexAnimationManager } from "@babylonjs/core/BakedVertexAnimation/bakedVertexAnimationManager.js";
import { FreeCamera } from "@babylonjs/core/Cameras/freeCamera.js";
import { Layer } from "@babylonjs/core/Layers/layer.js";
import { SpotLight } from "@babylonjs/core/Lights/spotLight.js";
import { MaterialPluginBase } from "@babylonjs/core/Materials/materialPluginBase.js";
import { ShaderMaterial } from "@babylonjs/core/Materials/shaderMaterial.js";
import { StandardMaterial } from "@babylonjs/core/Materials/standardMaterial.js";
import { ProceduralTexture } from "@babylonjs/core/Materials/Textures/Procedurals/proceduralTexture.js";
import { RawTexture } from "@babylonjs/core/Materials/Textures/rawTexture.js";
import { RenderTargetTexture } from "@babylonjs/core/Materials/Textures/renderTargetTexture.js";
import { Matrix, Vector4 } from "@babylonjs/core/Maths/math.vector.js";
import { CreatePlane } from "@babylonjs/core/Meshes/Builders/planeBuilder.js";
import { CreateScreenshotUsingRenderTargetAsync } from "@babylonjs/core/Misc/screenshotTools.js";
import { MorphTarget } from "@babylonjs/core/Morph/morphTarget.js";
import { MorphTargetManager } from "@babylonjs/core/Morph/morphTargetManager.js";
import "@babylonjs/core/Particles/particleSystemComponent.js";
import { PostProcess } from "@babylonjs/core/PostProcesses/postProcess.js";
import { ReflectionProbe } from "@babylonjs/core/Probes/reflectionProbe.js";
import { UtilityLayerRenderer } from "@babylonjs/core/Rendering/utilityLayerRenderer.js";
import { Sprite } from "@babylonjs/core/Sprites/sprite.js";
import { SpriteManager } from "@babylonjs/core/Sprites/spriteManager.js";
import { aim, picture, poster, psnr } from "./detail-page.js";

/** A model that has been loaded far away, and the first of its meshes that has a texture. */
interface Stage {
  scene: any;
  root: any;
  mesh: any;
  texture: any;
  /** Brings the model to this distance, in units of its size. */
  placeAt: (distance: number) => void;
  /** A camera that looks at the model from close by. */
  closeUp: () => any;
  nearness: number;
}

/** It may return what takes its picture once, in place of the screen's. */
type Use = (stage: Stage) => unknown;

const FAR = 40;
const SHEET = "assets/sheet.png";
const CELL_SHADER = `varying vec2 vUV; uniform sampler2D sheet;
void main() { gl_FragColor = vec4(texture2D(sheet, vUV * 0.05 + 0.3).rgb, 1.0); }`;
const VERTEX_SHADER = `attribute vec3 position; attribute vec2 uv; uniform mat4 worldViewProjection; varying vec2 vUV;
void main() { vUV = uv; gl_Position = worldViewProjection * vec4(position, 1.0); }`;

class ShowsOneCell extends MaterialPluginBase {
  constructor(material: any) {
    super(material, "ShowsOneCell", 200, undefined, true, true);
  }

  override getCustomCode(stage: string): any {
    return stage === "vertex" ? { CUSTOM_VERTEX_MAIN_END: "vMainUV1 *= 0.05;" } : null;
  }
}

function showOnScreen(texture: any, scene: any) {
  return Object.assign(new Layer("picture", null, scene, false), { texture });
}

/** Gives a model the loose sheet for a skin, because its own image is too plain to have levels. */
function repaint(mesh: any) {
  mesh.material = mesh.material.clone("skin");
  mesh.material.albedoTexture = new B.Texture(SHEET, mesh.getScene(), { invertY: false });
}

function screenshot(take: () => Promise<string>, drawn?: any) {
  return async () => {
    engine.runRenderLoop(() => drawn?.render());
    const url = await take();
    engine.stopRenderLoop();
    const pen = new OffscreenCanvas(64, 64).getContext("2d")!;
    pen.drawImage(await createImageBitmap(await (await fetch(url)).blob()), 0, 0);
    return pen.getImageData(0, 0, 64, 64).data;
  };
}

function targetOf({ scene, root, closeUp }: Stage) {
  const target = new RenderTargetTexture("target", engine.getRenderHeight(), scene);
  return Object.assign(target, { activeCamera: closeUp(), renderList: root.getChildMeshes() });
}

/** These work with any model. */
export const MODEL_USES: Record<string, Use> = {
  "a near mesh": ({ placeAt, nearness }) => placeAt(nearness),
  "a layer": ({ scene, texture }) => {
    showOnScreen(Object.assign(texture.clone(), { uScale: 0.1, vScale: 0.1 }), scene);
  },
  particles: ({ scene, texture }) => {
    const sparks = new B.ParticleSystem("sparks", 1, scene);
    const still = { minEmitPower: 0, maxEmitPower: 0, minLifeTime: 1e6, maxLifeTime: 1e6 };
    Object.assign(sparks, still, { minSize: 8, maxSize: 8, manualEmitCount: 1, blendMode: 1 });
    Object.assign(sparks, { particleTexture: texture, emitter: new B.Vector3(0, 0, 1) });
    sparks.createPointEmitter(B.Vector3.Zero(), B.Vector3.Zero());
    sparks.colorDead.set(1, 1, 1, 1);
    sparks.start();
  },
  "a target that is drawn by hand": (stage) => {
    const target = targetOf(stage);
    stage.scene.onBeforeRenderObservable.add(() => target.render());
    showOnScreen(target, stage.scene);
  },
  "a target that is drawn once": (stage) => {
    const target = Object.assign(targetOf(stage), { refreshRate: 0 });
    stage.scene.customRenderTargets.push(target);
    showOnScreen(target, stage.scene);
  },
  "a target that is drawn once by hand": async (stage) => {
    const target = targetOf(stage);
    await until(() => target.isReadyForRendering());
    target.render();
    showOnScreen(target, stage.scene);
  },
  "an icon that is read back": async (stage) => {
    const target = targetOf(stage);
    await until(() => target.isReadyForRendering());
    return () => (target.render(), target.readPixels());
  },
  "a screenshot": ({ closeUp }) =>
    screenshot(() => CreateScreenshotUsingRenderTargetAsync(engine, closeUp(), 64)),
  "a screenshot of the canvas": ({ scene, placeAt, nearness }) => {
    placeAt(nearness);
    return screenshot(async () => {
      await draw(scene);
      return B.Tools.CreateScreenshotAsync(engine, scene.activeCamera, 64);
    }, scene);
  },
  "a screenshot just after the camera has moved": ({ scene, nearness }) =>
    screenshot(async () => {
      await draw(scene);
      scene.activeCamera.target.z += FAR - nearness;
      return B.Tools.CreateScreenshotAsync(engine, scene.activeCamera, 64);
    }, scene),
  "two viewports of one camera": ({ scene, nearness }) => {
    const camera = scene.activeCamera;
    const render = scene.render.bind(scene);
    const drawFrom = (z: number, viewport: object) => {
      camera.target.z = z;
      Object.assign(camera.viewport, viewport);
      render();
    };
    const { z } = camera.target;
    scene.render = () => {
      scene.autoClear = true;
      drawFrom(z + FAR - nearness, { x: 0, width: 0.8, height: 1 });
      scene.autoClear = false;
      // The small one comes last, and has the model in view too.
      drawFrom(z, { x: 0.8, width: 0.2, height: 0.2 });
    };
  },
  "a probe that is drawn once": ({ scene, root, closeUp }) => {
    const probe = Object.assign(new ReflectionProbe("probe", 128, scene), { refreshRate: 0 });
    probe.position.copyFrom(closeUp().position);
    probe.renderList!.push(...root.getChildMeshes());
    const material = new StandardMaterial("sky", scene);
    Object.assign(material, { reflectionTexture: probe.cubeTexture, disableLighting: true });
    material.backFaceCulling = false;
    probe.cubeTexture.coordinatesMode = 5;
    B.CreateBox("sky", { size: 2 }, scene).material = material;
  },
  "a second camera": ({ scene, closeUp }) => {
    scene.activeCameras = [scene.activeCamera, closeUp()];
    Object.assign(scene.activeCameras[1].viewport, { x: 0.2, width: 0.8 });
  },
  "a camera under a scaled parent": ({ scene, nearness }) => {
    const scale = nearness / FAR;
    scene.activeCamera.parent = new B.TransformNode("rig", scene);
    scene.activeCamera.parent.scaling.set(scale, scale, 1);
  },
  "a mesh that comes close only for a target": (stage) => {
    const { scene, root, placeAt, nearness } = stage;
    const target = Object.assign(targetOf(stage), { activeCamera: scene.activeCamera });
    const move = (distance: number) => () => {
      placeAt(distance);
      for (const node of [root, ...root.getDescendants()]) node.computeWorldMatrix(true);
    };
    target.onBeforeRenderObservable.add(move(nearness));
    target.onAfterRenderObservable.add(move(FAR));
    scene.onBeforeRenderObservable.add(() => target.render());
    showOnScreen(target, scene);
  },
  "a shader that holds its image only while it draws": ({ scene, texture }) => {
    const sources = { vertexSource: VERTEX_SHADER, fragmentSource: CELL_SHADER };
    const inputs = { attributes: ["position", "uv"], uniforms: ["worldViewProjection"] };
    const material = new ShaderMaterial("cell", scene, sources, { ...inputs, samplers: ["sheet"] });
    poster(null, 1.2, scene).material = material;
    scene.onBeforeRenderObservable.add(() => material.setTexture("sheet", texture));
    scene.onAfterRenderObservable.add(() => delete (material as any)._textures.sheet);
  },
  "a long lens": ({ scene, nearness }) => void (scene.activeCamera.fov = (0.8 * nearness) / FAR),
  "an instance": ({ root, nearness }) => {
    const near = root.instantiateHierarchy(null);
    near.position.z += nearness - FAR;
  },
  "a custom shader that shows one cell": ({ scene, texture }) => {
    const sources = { vertexSource: VERTEX_SHADER, fragmentSource: CELL_SHADER };
    const inputs = { attributes: ["position", "uv"], uniforms: ["worldViewProjection"] };
    const material = new ShaderMaterial("cell", scene, sources, inputs);
    poster(null, 1.2, scene).material = material.setTexture("sheet", texture);
  },
  "a material plugin that shows one cell": ({ scene, texture }) => {
    new ShowsOneCell(poster(texture, 1.2, scene).material).markAllDefinesAsDirty();
  },
  "a scaled texture that shows one cell": ({ scene, texture }) =>
    void poster(Object.assign(texture.clone(), { uScale: 0.05, vScale: 0.05 }), 1.2, scene),
  "a texture matrix of the game's own": ({ scene, texture }) => {
    const matrix = Matrix.Scaling(0.05, 0.05, 1);
    poster(Object.assign(texture.clone(), { getTextureMatrix: () => matrix }), 1.2, scene);
  },
  "a scale that is set for one mesh's draw": ({ scene, texture }) => {
    const own = texture.clone();
    const mesh = poster(own, 1.2, scene);
    mesh.onBeforeRenderObservable.add(() => (own.uScale = own.vScale = 0.05));
    mesh.onAfterRenderObservable.add(() => (own.uScale = own.vScale = 1));
  },
  "a sliver of a large mesh": ({ scene, texture }) => {
    const [sliver, backdrop] = [poster(texture, 1.2, scene), poster(null, 1.3, scene)];
    const scaleUvs = (mesh: any, by: number) =>
      mesh.setVerticesData(
        "uv",
        mesh.getVerticesData("uv").map((at: number) => at * by),
      );
    scaleUvs(sliver, 0.05);
    scaleUvs(backdrop, 100);
    backdrop.scaling.setAll(50);
    (sliver.constructor as any).MergeMeshes([sliver, backdrop]);
  },
  "a post-process": ({ scene, texture }) => {
    B.Effect.ShadersStore.cellFragmentShader = CELL_SHADER;
    const effect = new PostProcess("cell", "cell", [], ["sheet"], 1, scene.activeCamera);
    effect.onApply = (shader) => shader.setTexture("sheet", texture);
  },
  "a procedural texture that is drawn once": ({ scene, texture }) => {
    B.Effect.ShadersStore.cellPixelShader = B.Effect.ShadersStore.cellFragmentShader = CELL_SHADER;
    const made = Object.assign(new ProceduralTexture("cell", 64, "cell", scene), {
      refreshRate: 0,
    });
    showOnScreen(made.setTexture("sheet", texture), scene);
  },
  "a projector": ({ scene, texture }) => {
    const light = new SpotLight("lamp", B.Vector3.Zero(), B.Vector3.Forward(), 2.7, 0, scene);
    light.projectionTexture = texture;
    scene.lights[0].dispose();
    const wall = CreatePlane("wall", {}, scene);
    wall.position.z = 1;
    wall.material = new StandardMaterial("wall", scene);
    (wall.material as StandardMaterial).specularColor.scaleInPlace(0);
  },
  "a utility layer": ({ scene, texture }) =>
    void poster(texture, 0.12, new UtilityLayerRenderer(scene).utilityLayerScene),
  "a morph target": ({ scene, texture }) => {
    const mesh = poster(texture, 3, scene);
    const target = MorphTarget.FromMesh(mesh, "near", 1);
    target.setPositions(target.getPositions()!.map((at, index) => (index % 3 < 2 ? at : -2.88)));
    (mesh.morphTargetManager = new MorphTargetManager(scene)).addTarget(target);
  },
  "a thin instance": ({ scene, texture }) => {
    const shifts = [0, -2.88].flatMap((z) => [...Matrix.Translation(0, 0, z).asArray()]);
    poster(texture, 3, scene).thinInstanceSetBuffer("matrix", Float32Array.from(shifts));
  },
  "a level of detail": ({ scene, texture }) =>
    void poster(null, 0.12, scene).addLODLevel(0.01, poster(texture, 30, scene)),
  "a cache that is disposed": ({ scene, placeAt, nearness }) => {
    placeAt(nearness);
    Q.QuestCache.of(scene)?.dispose();
  },
};

/** These need a model of their own, or the loose sheet. */
const OTHER_USES: Record<string, Use> = {
  "a sprite": ({ scene }) => {
    const sprite = new Sprite("cell", new SpriteManager("cells", SHEET, 1, 32, scene));
    Object.assign(sprite, { cellIndex: 37 }).position.z = 1.2;
  },
  "hips that carry the mesh": ({ scene, root, mesh }) => {
    for (const group of scene.animationGroups) group.stop();
    root.position.set(0, -1.5, 4);
    repaint(mesh);
    mesh.skeleton.bones[0].getTransformNode().position.z = -3.85;
  },
  "baked frames that carry an instance": ({ scene, root, mesh }) => {
    for (const group of scene.animationGroups) group.stop();
    root.position.set(0, -1.5, 4);
    const count = mesh.skeleton.bones.length + 1;
    const frame = Array(count).fill([...Matrix.Translation(0, 0, -3.85).asArray()]);
    const data = Float32Array.from(frame.flat());
    const texture = RawTexture.CreateRGBATexture(data, 4 * count, 1, scene, false, false, 1, 1);
    mesh.bakedVertexAnimationManager = Object.assign(new BakedVertexAnimationManager(scene), {
      texture,
    });
    repaint(mesh);
    mesh.registerInstancedBuffer("bakedVertexAnimationSettingsInstanced", 4);
    const instance = mesh.createInstance("player");
    for (const one of [mesh, instance]) {
      one.instancedBuffers.bakedVertexAnimationSettingsInstanced = Vector4.Zero();
    }
    instance.parent = mesh.parent;
    mesh.isVisible = false;
  },
  "a sign beside a tiled wall": ({ root, mesh }) => {
    repaint(mesh);
    root.position.set(0, 0, 0.2);
  },
  "a cut-out without mipmaps": ({ root }) => void root.position.set(0, 0, 1.5),
  "thin bright lines from afar": ({ placeAt }) => placeAt(1),
};

export interface Trial {
  readonly use: string;
  readonly url: string;
  readonly options: object;
  readonly nearness?: number;
  readonly turn?: number;
  /** How long the picture has to stay good. */
  readonly holdMs?: number;
}

/** How alike the cache's picture is to stock's, in decibels: at first, and once settled. */
export async function compare(trial: Trial, enough: number) {
  const stock = await perform(trial, undefined);
  const expected = await (stock.takeOnce?.() ?? stock.settle());
  stock.scene.dispose();
  const { scene, takeOnce } = await perform(trial, trial.options);
  const likeness = async () => psnr(await (takeOnce?.() ?? picture(scene)), expected);
  const first = await likeness();
  const deadline = performance.now() + 20_000;
  let [settled, goodSince] = [first, performance.now()];
  // A level that comes later must not undo it.
  while (!takeOnce && performance.now() < Math.min(goodSince + (trial.holdMs ?? 400), deadline)) {
    await sleep(40);
    if ((settled = await likeness()) < enough) goodSince = performance.now();
  }
  scene.dispose();
  return { first, settled, colours: new Set(expected).size };
}

async function perform(
  { use, url, nearness = 0.08, turn = 0 }: Trial,
  options: object | undefined,
) {
  const scene = createScene();
  aim(scene);
  if (options) attach({ diskBudget: 0, ...options }, scene);
  const [root, ...meshes] = (await B.ImportMeshAsync(url, scene)).meshes;
  const mesh = meshes.find(({ material }: any) => material?.albedoTexture);
  const isUnitSized = use in MODEL_USES || url.includes("lines");
  if (isUnitSized) root.addRotation(0, turn, 0).normalizeToUnitCube();
  const { min, max } = root.getHierarchyBoundingVectors();
  const placeAt = (distance: number) =>
    void root.position.set(-(min.x + max.x) / 2, -(min.y + max.y) / 2, distance - min.z);
  placeAt(FAR);
  // Babylon 7 draws no target for a scene that has had no frame.
  if (engine.constructor.Version.startsWith("7")) await draw(scene);
  const closeUp = () =>
    Object.assign(new FreeCamera("near", new B.Vector3(0, 0, FAR - nearness), scene), {
      minZ: 0.01,
    });
  const stage = {
    scene,
    root,
    mesh,
    texture: mesh.material.albedoTexture,
    placeAt,
    closeUp,
    nearness,
  };
  const takeOnce = (await { ...MODEL_USES, ...OTHER_USES }[use](stage)) as (() => any) | undefined;
  /** Particles and targets need a few frames. */
  async function settle() {
    for (let last = "", frames = 0; ; frames++) {
      const pixels = await picture(scene);
      if (last === (last = pixels.join()) && frames > 4) return pixels;
      await sleep(20);
    }
  }
  return { scene, takeOnce, settle };
}

/** Draws a red icon, changes the model, and gives the icon's mean colour as it was and once all is sharp. */
export async function iconAfter(change: "tint" | "move" | "reuse", options: object) {
  let colours: Promise<number[][]> | undefined;
  const meanOf = (pixels: Uint8Array) =>
    [0, 1].map(
      (channel) =>
        pixels.reduce((sum, value, at) => sum + (at % 4 === channel ? value : 0), 0) /
        (pixels.length / 4),
    );
  MODEL_USES.icon = async (stage) => {
    const { scene, mesh, root, texture } = stage;
    const target = targetOf(stage);
    Object.assign(mesh.material, { unlit: true }).albedoColor.set(1, 0, 0);
    await until(() => target.isReadyForRendering());
    target.render();
    const drawn = meanOf(target._readPixelsSync() as Uint8Array);
    const reading = change === "reuse" ? target.readPixels() : undefined;
    if (change === "move") root.position.x += 50;
    else mesh.material.albedoColor.set(0, 1, 0);
    scene.resetCachedMaterial();
    if (reading) target.render();
    colours = (async () => {
      if (reading) return [drawn, meanOf((await reading) as Uint8Array)];
      await until(() => (globalThis as any).sizeOnGpu(texture).width > 128);
      await sleep(800);
      return [drawn, meanOf(target._readPixelsSync() as Uint8Array)];
    })();
  };
  const { scene } = await perform({ use: "icon", url: "assets/wall.glb", options }, options);
  delete MODEL_USES.icon;
  return colours!.finally(() => scene.dispose());
}
