// Helpers in the page for the tests of texture detail.
export { Layer } from "@babylonjs/core/Layers/layer.js";
import { CreatePlane } from "@babylonjs/core/Meshes/Builders/planeBuilder.js";
import { StandardMaterial } from "@babylonjs/core/Materials/standardMaterial.js";
import { Engine } from "@babylonjs/core/Engines/engine.js";
import { countGl } from "./gl-counter.js";
export { Viewport } from "@babylonjs/core/Maths/math.viewport.js";

let timer: ReturnType<typeof setInterval> | undefined;
let pen: OffscreenCanvasRenderingContext2D | undefined;

/** Called after each frame, with the pixels of its middle row. */
export const onFrame = new Set<(row: Uint8ClampedArray) => void>();

/** Puts the camera at the origin, looking along z, and draws all scenes until `stop`. */
export async function play() {
  await prime();
  aim(scene);
  pen ??= new OffscreenCanvas(64, 64).getContext("2d", { willReadFrequently: true })!;
  stop();
  timer = setInterval(() => {
    engine.beginFrame();
    for (const drawn of engine.scenes) if (drawn.activeCamera ?? drawn.frameGraph) drawn.render();
    engine.endFrame();
    if (onFrame.size === 0) return;
    pen!.drawImage(engine.getRenderingCanvas(), 0, 0);
    const row = pen!.getImageData(0, 30, 64, 1).data;
    for (const listener of onFrame) listener(row);
  }, 30);
}

export function stop() {
  clearInterval(timer);
}

export function aim({ activeCamera }: any) {
  activeCamera.target.z = 5;
  Object.assign(activeCamera, { alpha: -Math.PI / 2, beta: Math.PI / 2 });
}

/** Loads a wall and puts it at a distance. */
export async function place(url: string, distance: number, into = scene) {
  const copy = await B.ImportMeshAsync(url, into);
  const [root, mesh] = copy.meshes;
  const texture = mesh.material.albedoTexture;
  root.position.z = distance;
  return { copy, root, mesh, texture, width: (): number => sizeOnGpu(texture).width };
}

/** An unlit square of this texture. It fills the view from a distance of about 1. */
export function poster(texture: any, distance: number, into = scene) {
  const material = new StandardMaterial("poster", into);
  Object.assign(material, { emissiveTexture: texture, disableLighting: true });
  const mesh = Object.assign(CreatePlane("poster", {}, into), { material });
  mesh.position.z = distance;
  return mesh;
}

/** How alike two lists of RGBA values are, in decibels. */
export function psnr(a: ArrayLike<number>, b: ArrayLike<number>) {
  let sum = 0;
  for (let at = 0; at < a.length; at++) if (at % 4 < 3) sum += (a[at] - b[at]) ** 2;
  return Math.min(99, 10 * Math.log10((255 ** 2 * 0.75 * a.length) / sum));
}

/** Draws a frame, and gives its RGBA values. */
export async function picture(of = scene) {
  await draw(of);
  const canvas = engine.getRenderingCanvas();
  const { width, height } = canvas;
  const pen = new OffscreenCanvas(width, height).getContext("2d", { willReadFrequently: true })!;
  pen.drawImage(canvas, 0, 0);
  return pen.getImageData(0, 0, width, height).data;
}

export async function frames(count: number) {
  const last = engine.frameId + count;
  await until(() => engine.frameId >= last);
}

export function nextRow() {
  return new Promise<Uint8ClampedArray>((resolve) => {
    onFrame.add(function once(row) {
      onFrame.delete(once);
      resolve(row);
    });
  });
}

/** How far the reds of the next frame lie apart. A blurred wall has none. */
export async function contrast() {
  // Nor has one whose shader is still being compiled.
  await until(() => scene.isReady(true));
  const reds = (await nextRow()).filter((_, at) => at % 4 === 0);
  return Math.max(...reds) - Math.min(...reds);
}

/** Waits until `read` gives what is expected, and then or after 20 s returns what it gives. */
export async function reach<T>(read: () => T, expected: T): Promise<T> {
  const deadline = performance.now() + 20_000;
  await until(() => String(read()) === String(expected) || performance.now() > deadline);
  return read();
}

/** Counts shader links and the errors of a WebGPU device from now on. */
export function watchDevice() {
  const seen = { links: 0, errors: [] as string[] };
  const [api, method] = engine.isWebGPU
    ? [engine._device, "createRenderPipeline"]
    : [engine._gl, "linkProgram"];
  const link = api[method].bind(api);
  api[method] = (argument: unknown) => (seen.links++, link(argument));
  engine._device?.addEventListener("uncapturederror", (event: any) =>
    seen.errors.push(event.error.message),
  );
  return seen;
}

/** Loses the WebGL context, and gets it back. */
export async function loseContext(meanwhile?: () => unknown) {
  const next = (observable: any) => new Promise((resume) => observable.addOnce(resume));
  const extension = engine._gl.getExtension("WEBGL_lose_context");
  extension.loseContext();
  await next(engine.onContextLostObservable);
  await meanwhile?.();
  await sleep(20);
  extension.restoreContext();
  await next(engine.onContextRestoredObservable);
  await until(() => scene.isReady(true));
}

/** Destroys the WebGPU device, and waits until Babylon has made another. */
export async function loseDevice() {
  const restored = new Promise((resume) => engine.onContextRestoredObservable.addOnce(resume));
  engine._device.destroy();
  await restored;
  await draw();
}

/** Gives the page a WebGL 1 engine in place of its own. */
export function useWebGl1() {
  const canvas = Object.assign(document.createElement("canvas"), { width: 64, height: 64 });
  engine.dispose();
  gl = countGl(canvas.getContext("webgl", { preserveDrawingBuffer: true }));
  engine = new Engine(canvas, false, { disableWebGL2Support: true });
  scene = createScene();
}

/** Draws a model close up and at full size: in stock, as RGBA, and in each block format. */
export async function compareFormats(url: string, manifest: string) {
  const side = 384;
  engine.setSize(side, side);
  const sheet = Object.assign(document.createElement("canvas"), { width: 4 * side, height: side });
  const pictures: Uint8ClampedArray<ArrayBuffer>[] = [];
  const bytes: number[] = [];
  for (const form of ["stock", "rgba", "bc7", "astc"]) {
    aim((scene = createScene()));
    if (form === "astc") engine.getCaps().bptc = undefined;
    const options = {
      manifest,
      textureDetail: "full",
      diskBudget: 0,
      compressTextures: form !== "rgba",
    };
    if (form !== "stock") attach(options);
    const [root] = (await load(url)).meshes;
    const { min, max } = root.normalizeToUnitCube().getHierarchyBoundingVectors();
    root.position.set(-(min.x + max.x) / 2, -(min.y + max.y) / 2, 0.25 - min.z);
    const images = [
      ...new Set<any>(scene.textures.map((one: any) => one.getInternalTexture()?.owner?.image)),
    ].filter(Boolean);
    const total = () => images.reduce((sum, { part }) => sum + part.bytes, 0);
    await picture();
    await until(() =>
      images.every(({ texture, fullSize }) => !fullSize || texture.width === fullSize.width),
    );
    for (let last = -1; last !== (last = total());) await sleep(500);
    pictures.push(await picture());
    bytes.push(total());
    sheet
      .getContext("2d")!
      .putImageData(new ImageData(pictures.at(-1)!, side), side * (pictures.length - 1), 0);
    scene.dispose();
  }
  const [rgba, bc7, astc] = pictures.slice(1).map((one) => psnr(one, pictures[0]));
  return {
    rgba,
    bc7,
    astc,
    rgbaBytes: bytes[1],
    bc7Bytes: bytes[2],
    astcBytes: bytes[3],
    sheet: sheet.toDataURL(),
  };
}
