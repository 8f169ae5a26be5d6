import type { ImageScene } from "../images/scene-images.js";
import type { FrameBudget } from "../loading/frame-budget.js";
import { findLights } from "../internals/scene.js";
import type { SharedTemplate } from "../templates/template.js";
import { createIdleCopy, disposeUnseen } from "./idle-copy.js";

const POLL_MS = 50;
const MAX_POLLS = 100;

/** Compiles a template's shaders on a copy, so that the first request can be drawn at once. */
export async function warmUp(
  template: SharedTemplate,
  destination: ImageScene,
  frames: FrameBudget,
  signal: AbortSignal,
): Promise<void> {
  await frames.turn();
  // Making a light changes every mesh of the scene, and with it the shaders that are needed.
  if (signal.aborted || template.disposed || template.contents.lights.length > 0) return;
  const copy = createIdleCopy(template, destination.scene);
  let isOpen = true;
  const close = (): void => {
    if (isOpen) disposeUnseen(copy);
    isOpen = false;
  };
  template.onDispose.add(close);
  signal.addEventListener("abort", close);
  try {
    await frames.turn();
    if (isOpen) template.finish(destination, copy.contents, copy.clones, "template");
    let waiting = copy.contents.meshes.filter((mesh) => mesh.material && !mesh.isAnInstance);
    for (let polls = 0; waiting.length > 0 && polls < MAX_POLLS && isOpen; polls++) {
      if (polls > 0) await new Promise((wake) => setTimeout(wake, POLL_MS));
      const unready = [];
      for (const mesh of waiting) {
        await frames.turn();
        if (!isOpen) return;
        // Only once: each time, the material takes another reference to its shader.
        if (polls === 0) findLights(mesh);
        if (!mesh.isReady(true)) unready.push(mesh);
      }
      waiting = unready;
    }
    await frames.turn();
  } finally {
    // The template keeps the shaders.
    close();
    template.onDispose.delete(close);
    signal.removeEventListener("abort", close);
  }
}
