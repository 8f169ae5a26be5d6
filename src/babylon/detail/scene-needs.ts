import type { Camera } from "@babylonjs/core/Cameras/camera.js";
import type { AbstractMesh } from "@babylonjs/core/Meshes/abstractMesh.js";
import type { InstancedMesh } from "@babylonjs/core/Meshes/instancedMesh.js";
import type { Mesh } from "@babylonjs/core/Meshes/mesh.js";
import type { Scene } from "@babylonjs/core/scene.js";
import type { Cancel } from "../../util/tasks.js";
import { listen } from "../internals/members.js";
import type { Pass } from "./draw-log.js";
import type { Size } from "./levels.js";
import { lastTransforms, measureDrawing, type Needs } from "./mesh-needs.js";
import { cameraView, viewOf, type View } from "./screen-size.js";

/** Follows a scene's cameras, so that what they would show on turning round is sharp too. */
export class SceneNeeds {
  drawnAt: number;
  /** Those of the last look. */
  views: readonly View[] = [];
  readonly dispose: Cancel;
  readonly #scene: Scene;
  readonly #cameras = new Set<Camera>();
  /** Meshes that came after the last frame have no world matrix yet. */
  #drawnMeshes = 0;

  constructor(scene: Scene, onFrame: () => void) {
    this.#scene = scene;
    const noteFrame = (): void => {
      this.drawnAt = performance.now();
      this.#drawnMeshes = scene.meshes.length;
    };
    this.drawnAt = -Infinity;
    // Its first frames were drawn before this code had come.
    if (scene.getFrameId() > 0) noteFrame();
    const stops = [
      listen(scene.onBeforeCameraRenderObservable, (camera) => this.#cameras.add(camera)),
      listen(scene.onAfterRenderObservable, () => (noteFrame(), onFrame())),
    ];
    this.dispose = () => stops.forEach((stop) => stop());
  }

  /** The views of all cameras that have drawn since the last look, or else those of that look. */
  lookAround(): readonly View[] {
    const scene = this.#scene;
    const active = scene.activeCameras?.length ? scene.activeCameras : [scene.activeCamera];
    const cameras = [...this.#cameras].filter((camera) => !camera.isDisposed());
    if (cameras.length === 0 && this.views.length > 0 && !scene.frameGraph) return this.views;
    this.#cameras.clear();
    return (this.views = (cameras.length > 0 ? cameras : active)
      .flatMap((camera) => (camera?.rigCameras.length ? camera.rigCameras : (camera ?? [])))
      .map((eye) => cameraView(eye, eye.outputRenderTarget?.getSize() ?? screenOf(scene))));
  }

  measure(needs: Needs): Generator<void> {
    return measureMeshes(this.#scene.meshes.slice(0, this.#drawnMeshes), this.lookAround(), needs);
  }
}

export function screenOf(scene: Scene): Size {
  const engine = scene.getEngine();
  return { width: engine.getRenderWidth(true), height: engine.getRenderHeight(true) };
}

/** Adds the needs of those that can be seen. It can be paused wherever it yields. */
export function* measureMeshes(
  meshes: readonly AbstractMesh[],
  views: readonly View[],
  needs: Needs,
): Generator<void> {
  const placesOf = new Map<Mesh, AbstractMesh[]>();
  for (const mesh of meshes) {
    yield;
    // A level of detail is blocked, and is drawn in the place of its master.
    if (!isShown(mesh) || mesh.isBlocked) continue;
    const source = (mesh as InstancedMesh).sourceMesh ?? mesh;
    const places = placesOf.get(source);
    if (places) places.push(mesh);
    else placesOf.set(source, [mesh]);
  }
  for (const [source, places] of placesOf) {
    for (const mesh of [source, ...(source.getLODLevels?.() ?? []).map((level) => level.mesh)]) {
      yield;
      if (mesh) yield* measureDrawing({ mesh, material: mesh.material, places }, views, needs);
    }
  }
}

/** Adds the needs of the meshes that a pass has drawn, whoever drew them and wherever. */
export function* measurePass(pass: Pass, needs: Needs): Generator<void> {
  const { draws, looks, transforms, eye } = pass;
  if (!eye) return;
  const view = viewOf(eye.view, eye.projection, eye);
  const views: View[] = [pass.hasManyTilts ? { ...view, steepest: [1, 1] } : view];
  for (const [subMesh, material] of draws) {
    yield;
    const mesh = subMesh.getRenderingMesh();
    if (mesh.isDisposed()) continue;
    lastTransforms.set(mesh, transforms);
    const master = (mesh.isBlocked && masterOf(mesh)) || mesh;
    const shown = [master, ...master.instances].filter(isShown);
    // A game can draw by hand what its scene leaves out.
    const places = shown.length > 0 ? shown : [master];
    const { matrix } = looks.get(subMesh) ?? {};
    yield* measureDrawing({ mesh, material, places, matrix }, views, needs);
  }
}

export function isShown(mesh: AbstractMesh): boolean {
  return mesh.isVisible && mesh.visibility > 0 && mesh.isEnabled() && !mesh.isDisposed();
}

function masterOf(level: Mesh): Mesh | undefined {
  return (level.getScene().meshes as Mesh[]).find((other) =>
    other.getLODLevels?.().some(({ mesh }) => mesh === level),
  );
}
