import type { BaseTexture } from "@babylonjs/core/Materials/Textures/baseTexture.js";
import type { RenderTargetTexture } from "@babylonjs/core/Materials/Textures/renderTargetTexture.js";
import type { AbstractEngine } from "@babylonjs/core/Engines/abstractEngine.js";
import type { Material } from "@babylonjs/core/Materials/material.js";
import { sleep } from "../../util/tasks.js";
import type { GpuImage } from "../images/gpu-image.js";
import { paintOf, type DrawLog, type Pass } from "./draw-log.js";
import type { LevelScheduler, Wait } from "./level-scheduler.js";
import { addNeed, type Needs } from "./mesh-needs.js";
import type { ScalableImage } from "./scalable-image.js";
import { isShown } from "./scene-needs.js";

/** A procedural texture has all of this that is used here, but for a list of meshes. */
type Target = RenderTargetTexture;

interface Redraw {
  readonly wait: Wait;
  /** Whether it was drawn again, by the cache. */
  readonly done: Promise<boolean>;
}

export interface RedrawHost {
  readonly engine: AbstractEngine;
  readonly log: DrawLog;
  readonly images: ReadonlyMap<GpuImage, ScalableImage>;
  readonly scheduler: LevelScheduler;
}

/** The time that a scene gets to draw a target again by itself. */
const OWN_REDRAW_MS = 500;
const RENDER_ONCE = 0;
/** A world matrix that is computed again may differ by rounding. */
const STILL = 1e-4;

/** Draws a render target, a probe or a procedural texture again once its images have sharpened. */
export class Redraws {
  readonly pending = new Map<BaseTexture, Redraw>();
  readonly #host: RedrawHost;

  constructor(host: RedrawHost) {
    this.#host = host;
  }

  /** Takes note of the targets that these passes have drawn with less detail than they need. */
  note(passes: ReadonlyMap<Pass, Needs>): void {
    const { engine, scheduler } = this.#host;
    for (const [target, { wait }] of this.pending) {
      if (target.getScene() && ![...passes.keys()].some((pass) => isFor(pass, target))) continue;
      this.pending.delete(target);
      wait.end();
    }
    const lacking = new Map<Target, [Pass[], Needs]>();
    for (const [pass, needs] of passes) {
      const lacks = [...needs].some(
        ([gpu, need]) => scheduler.sideFor(gpu, need) > (pass.sides.get(gpu) ?? Infinity),
      );
      const textures = lacks && pass.surface ? engine.scenes.flatMap((one) => one.textures) : [];
      const target = textures.find((texture) => isFor(pass, texture)) as Target | undefined;
      if (!target?.resetRefreshCounter) continue;
      const all: [Pass[], Needs] = lacking.get(target) ?? [[], new Map()];
      lacking.set(target, all);
      all[0].push(pass);
      for (const [gpu, need] of needs) addNeed(all[1], gpu, need);
    }
    for (const [target, [drawn, needs]] of lacking) {
      const wait = scheduler.wait(needs, false);
      this.pending.set(target, { wait, done: this.#redraw(target, drawn, wait) });
    }
  }

  async #redraw(target: Target, passes: readonly Pass[], wait: Wait): Promise<boolean> {
    const { log, images } = this.#host;
    const isStale = (): boolean =>
      this.pending.get(target)?.wait === wait &&
      !!target.getScene() &&
      ![...log.passes.values()].some((pass) => isFor(pass, target));
    try {
      await wait.settled;
      const hasGrown = passes.some(({ sides }) =>
        [...sides].some(([gpu, side]) => (images.get(gpu)?.side ?? 0) > side),
      );
      if (!hasGrown || !isStale() || passes.some((pass) => hasMovedOn(pass, target))) return false;
      if (target.refreshRate === RENDER_ONCE && !wait.isUrgent) {
        target.resetRefreshCounter();
        await sleep(OWN_REDRAW_MS);
      }
      // What the game has painted on a target by other means, its own `render` would wipe out.
      const canRender = !("renderList" in target) || passes.some(({ draws }) => draws.size > 0);
      if (!canRender || !isStale()) return false;
      // A scene does both before it draws a target: instances and materials go by what came last.
      target.getScene()?.incrementRenderId();
      target.getScene()?.resetCachedMaterial();
      target.render(target.useCameraPostProcesses);
      return true;
    } catch {
      return false;
    } finally {
      if (this.pending.get(target)?.wait === wait) this.pending.delete(target);
      wait.end();
    }
  }
}

export function isFor({ id, surface }: Pass, target: BaseTexture): boolean {
  if (!surface) return false;
  const isSurface = !!surface.texture && surface.texture === target.getInternalTexture();
  // A target with post-processes draws its meshes on the first of those.
  return isSurface || !!(target as Target).renderPassIds?.includes(id);
}

/** A game that draws an icon may then move, tint or remove its model, or turn its camera to the next. */
function hasMovedOn({ draws, looks, eye }: Pass, { renderList, activeCamera }: Target): boolean {
  if (!eye) return false;
  for (const [subMesh, { matrix, paint }] of looks) {
    const mesh = subMesh.getRenderingMesh();
    if (mesh.isDisposed() || mesh.isBlocked) continue;
    const { m } = mesh.computeWorldMatrix(true);
    if (matrix.some((value, at) => Math.abs(value - m[at]) > STILL)) return true;
    if (paint !== undefined && paint !== paintOf(draws.get(subMesh) as Material)) return true;
  }
  const isLeft = [...draws.keys()].some((subMesh) => {
    const mesh = subMesh.getRenderingMesh();
    const isListed = (one: typeof mesh | (typeof mesh.instances)[0]): boolean =>
      isShown(one) && (!renderList || renderList.includes(one));
    return mesh.isBlocked || [mesh, ...mesh.instances].some(isListed);
  });
  return !isLeft || (!!activeCamera && !activeCamera.getViewMatrix().equals(eye.view));
}
