import { TargetCamera } from "@babylonjs/core/Cameras/targetCamera.js";
import type { Engine } from "@babylonjs/core/Engines/engine.js";
import type { ICanvas } from "@babylonjs/core/Engines/ICanvas.js";
import { DirectionalLight } from "@babylonjs/core/Lights/directionalLight.js";
import { HemisphericLight } from "@babylonjs/core/Lights/hemisphericLight.js";
import { StandardMaterial } from "@babylonjs/core/Materials/standardMaterial.js";
import { DynamicTexture } from "@babylonjs/core/Materials/Textures/dynamicTexture.js";
import { Texture } from "@babylonjs/core/Materials/Textures/texture.js";
import { Color3 } from "@babylonjs/core/Maths/math.color.js";
import { Matrix, Vector3 } from "@babylonjs/core/Maths/math.vector.js";
import { Viewport } from "@babylonjs/core/Maths/math.viewport.js";
import { CreateGround } from "@babylonjs/core/Meshes/Builders/groundBuilder.js";
import type { Mesh } from "@babylonjs/core/Meshes/mesh.js";
import { Scene } from "@babylonjs/core/scene.js";
import type { Game } from "../game/game.js";
import { areaAt } from "../game/land.js";
import type { Spot } from "../game/spot.js";
import { paintGround, type GroundMap } from "./ground.js";

/** A place on the canvas, from 0 to 1 across and down. */
export interface ScreenPoint {
  readonly x: number;
  readonly y: number;
}

/** In view distances, from the hero. */
const CAMERA_OFFSET = new Vector3(0, 0.66, -0.86);
/** The side of one tile of the ground's texture, and what makes up for its grey. */
const GROUND_TILE = { metres: 18, level: 1.12 };
const UNIT_VIEWPORT = new Viewport(0, 0, 1, 1);

/** The scene without its models: camera, light, ground, and mist where the view ends. */
export class Stage {
  readonly scene: Scene;
  readonly map: GroundMap;
  readonly #game: Game;
  readonly #camera: TargetCamera;
  readonly #ground: Mesh;
  readonly #mist: Mesh;
  readonly #mistColour: Color3;

  constructor(engine: Engine, game: Game) {
    const scene = (this.scene = new Scene(engine));
    const { world } = (this.#game = game);
    scene.detachControl();
    this.#camera = new TargetCamera("camera", CAMERA_OFFSET.clone(), scene);
    this.#camera.setTarget(new Vector3(0, 0, 0.1));
    // The scene ends where the mist is thick, well before the edge of its sheet.
    this.#camera.maxZ = 3.5 * world.viewDistance;
    const sky = new HemisphericLight("sky", Vector3.Up(), scene);
    sky.intensity = 0.9;
    sky.groundColor = new Color3(0.45, 0.42, 0.55);
    const sun = new DirectionalLight("sun", new Vector3(0.6, -0.9, 0.55), scene);
    sun.intensity = 2.2;
    sun.diffuse = new Color3(1, 0.95, 0.85);

    this.map = paintGround(game, engine.getRenderHeight() > 300 ? 2048 : 512);
    this.#ground = this.#sheet("ground", this.map.canvas, 2 * this.map.reach, Color3.White());
    this.#mistColour = Color3.FromHexString(areaAt(world, world.hero.at).mist);
    this.#mist = this.#sheet("mist", paintMist(), 8 * world.viewDistance, this.#mistColour);
    this.#mist.alphaIndex = 0;
  }

  /** Lays a loose image over the ground's colours, once it has loaded. */
  textureGround(url: string): Promise<void> {
    return new Promise((resolve, reject) => {
      const texture = new Texture(url, this.scene, {
        onLoad: () => {
          (this.#ground.material as StandardMaterial).ambientTexture = texture;
          resolve();
        },
        onError: () => reject(new Error("The ground's texture could not be loaded.")),
      });
      texture.uScale = texture.vScale = (2 * this.map.reach) / GROUND_TILE.metres;
      texture.level = GROUND_TILE.level;
      texture.anisotropicFilteringLevel = 1;
    });
  }

  follow({ x, z }: Spot, seconds: number): void {
    const { world } = this.#game;
    const wanted = Color3.FromHexString(areaAt(world, { x, z }).mist);
    Color3.LerpToRef(this.#mistColour, wanted, Math.min(1, seconds), this.#mistColour);
    this.scene.clearColor = this.#mistColour.toColor4();
    this.#mist.position.set(x, 0.1, z);
    CAMERA_OFFSET.scaleToRef(world.viewDistance, this.#camera.position).addInPlaceFromFloats(
      x,
      0,
      z,
    );
    this.#camera.fov = this.scene.getEngine().getAspectRatio(this.#camera) < 1 ? 1.15 : 0.8;
  }

  toScreen(point: Vector3): ScreenPoint {
    const view = this.scene.getTransformMatrix();
    return Vector3.Project(point, Matrix.IdentityReadOnly, view, UNIT_VIEWPORT);
  }

  toGround({ x, y }: ScreenPoint): Spot {
    const eye = this.#camera.position;
    const inverse = this.scene.getTransformMatrix().clone().invert();
    const ray = Vector3.TransformCoordinates(new Vector3(2 * x - 1, 1 - 2 * y, 0), inverse);
    ray.subtractInPlace(eye).normalize();
    return eye.add(ray.scale(eye.y / Math.max(-ray.y, 0.1)));
  }

  #sheet(name: string, picture: OffscreenCanvas, size: number, tint: Color3): Mesh {
    const material = unlit(name, this.scene, tint);
    const texture = new DynamicTexture(name, picture as unknown as ICanvas, this.scene, true);
    texture.anisotropicFilteringLevel = 1;
    texture.update();
    if (name === "mist") material.opacityTexture = texture;
    else material.diffuseTexture = texture;
    const sheet = CreateGround(name, { width: size, height: size }, this.scene);
    sheet.material = material;
    return sheet;
  }
}

export function unlit(name: string, scene: Scene, colour: Color3, alpha = 1): StandardMaterial {
  const material = new StandardMaterial(name, scene);
  return Object.assign(material, { disableLighting: true, emissiveColor: colour, alpha });
}

/** Clear up to the view distance, which is a quarter of the way to the picture's edge. */
function paintMist(): OffscreenCanvas {
  const canvas = new OffscreenCanvas(256, 256);
  const pen = canvas.getContext("2d") as OffscreenCanvasRenderingContext2D;
  const gradient = pen.createRadialGradient(128, 128, 27, 128, 128, 50);
  gradient.addColorStop(0, "#fff0");
  gradient.addColorStop(1, "#ffff");
  pen.fillStyle = gradient;
  pen.fillRect(0, 0, 256, 256);
  return canvas;
}
