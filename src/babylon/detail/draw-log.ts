import type { AbstractEngine } from "@babylonjs/core/Engines/abstractEngine.js";
import type { RenderTargetWrapper } from "@babylonjs/core/Engines/renderTargetWrapper.js";
import type { BaseTexture } from "@babylonjs/core/Materials/Textures/baseTexture.js";
import type { InternalTexture } from "@babylonjs/core/Materials/Textures/internalTexture.js";
import type { Texture } from "@babylonjs/core/Materials/Textures/texture.js";
import type { ThinTexture } from "@babylonjs/core/Materials/Textures/thinTexture.js";
import type { Material } from "@babylonjs/core/Materials/material.js";
import type { Matrix } from "@babylonjs/core/Maths/math.vector.js";
import type { SubMesh } from "@babylonjs/core/Meshes/subMesh.js";
import type { GpuImage } from "../images/gpu-image.js";
import { linkOf } from "../images/image-link.js";
import { currentSurface, type DrawListener } from "../internals/draws.js";
import type { ScalableImage } from "./scalable-image.js";

/** What has been drawn with scalable images, by one camera on one surface. */
export interface Pass {
  readonly id: number;
  readonly surface: RenderTargetWrapper | undefined;
  /** Each image, with the side that it had at its last draw. */
  readonly sides: Map<GpuImage, number>;
  /** The meshes whose own materials bound images. */
  readonly draws: Map<SubMesh, Material>;
  /** On a render target, how each of those was when it was last drawn. */
  readonly looks: Map<SubMesh, Look>;
  /** The images that anything else bound, at a size that nothing tells. */
  readonly strays: Set<GpuImage>;
  /** By each texture's unique id. A game may set them anew for each mesh, just before its draw. */
  readonly transforms: Map<number, UvTransform>;
  /** How the last mesh was seen. The size is that of the viewport, in pixels. */
  eye?: {
    stamp: number;
    frame: number;
    view: Matrix;
    projection: Matrix;
    width: number;
    height: number;
  };
  /** Whether one frame had eyes of several tilts, as when a game draws a panorama. */
  hasManyTilts?: boolean;
}

/** The least scales that a texture was bound with, and whether it was ever off the mesh's own UVs. */
export interface UvTransform {
  uScale: number;
  vScale: number;
  isMoved: boolean;
}

/** What a game commonly changes between one picture on a target and the next. */
export interface Look {
  readonly matrix: readonly number[];
  /** Missing on a target that is drawn all the time, and so needs no drawing again. */
  readonly paint: string | undefined;
  readonly count: number;
}

/** The classes whose shaders are known to lay a texture on a mesh by its UVs. */
export const PLAIN_MATERIAL =
  /^(Standard|Background|(Open)?PBR(MetallicRoughness|SpecularGlossiness)?)Material$/;
const MAX_PAINTS_NOTED = 4;

/** A material's colours and textures. */
export function paintOf(material: Material): string {
  const colours = Object.values(material).filter(
    (value?: { r?: number }) => value?.r !== undefined,
  );
  const textures = material.getActiveTextures().map((texture) => texture?.uniqueId);
  return [material.alpha, colours, textures].join();
}

export function isMoved({ uScale, vScale, uOffset, vOffset, uAng, vAng, wAng }: Texture): boolean {
  return uScale !== 1 || vScale !== 1 || !!(uOffset || vOffset || uAng || vAng || wAng);
}

function noteTransform({ transforms }: Pass, texture: Texture): void {
  const noted = transforms.get(texture.uniqueId) ?? {
    uScale: Infinity,
    vScale: Infinity,
    isMoved: false,
  };
  noted.uScale = Math.min(noted.uScale, Math.abs(texture.uScale));
  noted.vScale = Math.min(noted.vScale, Math.abs(texture.vScale));
  noted.isMoved ||= isMoved(texture);
  transforms.set(texture.uniqueId, noted);
}

/** Notes how images are drawn, from the first frame on. It measures nothing itself. */
export class DrawLog implements DrawListener {
  passes = new Map<unknown, Pass>();
  readonly #engine: AbstractEngine;
  readonly #images: ReadonlyMap<GpuImage, ScalableImage>;
  readonly #onUse: () => void;
  /** Those that were bound since the last draw call. */
  readonly #strays = new Set<ScalableImage>();
  #last: [Pass, Material] | undefined;

  /** `onUse` is called for the first use in each pass. */
  constructor(
    engine: AbstractEngine,
    images: ReadonlyMap<GpuImage, ScalableImage>,
    onUse: () => void,
  ) {
    this.#engine = engine;
    this.#images = images;
    this.#onUse = onUse;
  }

  /** Gives the passes since the last call. */
  take(): Pass[] {
    const passes = [...this.passes.values()];
    this.passes.clear();
    this.#last = undefined;
    return passes;
  }

  onBind(bound: InternalTexture | null, texture?: ThinTexture, subMesh?: SubMesh): void {
    const gpu = linkOf(bound)?.image;
    const image = gpu && this.#images.get(gpu);
    if (!image) return;
    const engine = this.#engine;
    const material = subMesh?.getMaterial();
    const scene = texture && material?.hasTexture(texture as BaseTexture) && material.getScene();
    if (!scene || !scene.getViewMatrix()) return void this.#strays.add(image);
    const { width: across = 1, height: down = 1 } = engine.currentViewport ?? {};
    const [width, height] = [across * engine.getRenderWidth(), down * engine.getRenderHeight()];
    // One camera may draw twice in a frame, as for a minimap, and then has two viewports.
    const camera = scene.activeCamera?.uniqueId ?? 0;
    const pass = this.#note(
      engine.currentRenderPassId + 1e6 * camera + 1 / (width + height),
      image,
    );
    this.#last = [pass, material as Material];
    noteTransform(pass, texture as Texture);
    // A shader that stamps a decal holds its image only for the moment of the draw.
    if (!PLAIN_MATERIAL.test(this.#last[1].getClassName())) pass.strays.add(image.gpu);
    const stamp = scene.getTransformMatrix().updateFlag;
    if (pass.eye?.stamp === stamp) return;
    const [view, frame] = [scene.getViewMatrix().clone(), engine.frameId];
    const last = pass.eye?.frame === frame ? pass.eye.view : view;
    pass.hasManyTilts ||= [5, 6].some((at) => last.m[at] !== view.m[at]);
    pass.eye = {
      stamp,
      frame,
      view,
      projection: scene.getProjectionMatrix().clone(),
      width,
      height,
    };
  }

  /** A procedural texture binds its inputs first, and only then the surface that it draws on. */
  onDrawCall(): void {
    if (this.#strays.size === 0) return;
    for (const image of this.#strays)
      this.#note(currentSurface(this.#engine), image).strays.add(image.gpu);
    this.#strays.clear();
  }

  /** Meshes that follow each other with one material bind its textures only once. */
  onDrawn(subMesh: SubMesh): void {
    const [pass, material] = this.#last ?? [];
    if (!pass || subMesh.getMaterial() !== material) return;
    pass.draws.set(subMesh, material);
    if (!pass.surface) return;
    const count = (pass.looks.get(subMesh)?.count ?? 0) + 1;
    const matrix = Array.from(subMesh.getRenderingMesh().worldMatrixFromCache.m);
    const paint = count > MAX_PAINTS_NOTED ? undefined : paintOf(material);
    pass.looks.set(subMesh, { matrix, paint, count });
  }

  #note(key: unknown, { gpu, side }: ScalableImage): Pass {
    let pass = this.passes.get(key);
    if (!pass) {
      const [id, surface] = [this.#engine.currentRenderPassId, currentSurface(this.#engine)];
      pass = {
        id,
        surface,
        sides: new Map(),
        draws: new Map(),
        looks: new Map(),
        strays: new Set(),
        transforms: new Map(),
      };
      this.passes.set(key, pass);
      this.#onUse();
    }
    pass.sides.set(gpu, side);
    return pass;
  }
}
