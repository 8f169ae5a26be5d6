import type { Scene } from "@babylonjs/core/scene.js";
import type { Tier } from "../../core/tiers/tier.js";
import { disposeContents, leaveScene, nodesOf, type Contents } from "../internals/contents.js";
import { fingerprint } from "../internals/fingerprint.js";
import { markShadersDirty } from "../internals/scene.js";
import type { SharedTemplate } from "../templates/template.js";
import { resetBounds, resetNode } from "../clone/model.js";
import { whenGone } from "./lifetime.js";
import { isParkable, ParkedCopies, type IdleCopy } from "./parked-copies.js";
import type { SpareCopies } from "./spare-copies.js";

/** A copy that can serve one `spawn` after another. */
export interface Reusable extends IdleCopy {
  pristine: readonly unknown[];
  /** Called if the game disposes it instead of releasing it. */
  onGone: (() => void) | undefined;
}

const MAX_PARKED_PER_TEMPLATE = 8;

/** Keeps released copies outside the scene, ready to be spawned again. */
export class CopyPool {
  readonly #parked: ParkedCopies<Reusable>;
  readonly #spares: SpareCopies;

  constructor(tier: Tier, spares: SpareCopies) {
    this.#parked = new ParkedCopies(tier);
    this.#spares = spares;
  }

  /** A parked copy, or else a new one. */
  take(template: SharedTemplate): Reusable {
    const copy = this.#parked.of(template).at(-1);
    if (!copy) return this.#create(template);
    if (copy.contents.meshes.some((mesh) => mesh.isDisposed())) {
      this.#parked.discard(copy);
      return this.take(template);
    }
    this.#parked.take(copy);
    copy.contents.meshes.forEach(markShadersDirty);
    return copy;
  }

  /** Parks a copy that can be put back exactly as it was made, and disposes any other. */
  release(copy: Reusable): void {
    const { template, contents } = copy;
    copy.onGone = undefined;
    for (const group of contents.animationGroups.splice(0)) group.dispose();
    const hasRoom =
      isParkable(template) && this.#parked.of(template).length < MAX_PARKED_PER_TEMPLATE;
    if (!hasRoom || !restore(copy)) return disposeContents(contents);
    leaveScene(template.scene, contents);
    forgetInScene(template.scene, contents);
    this.#parked.park(copy);
  }

  clear(): void {
    this.#parked.clear();
    this.#spares.clear();
  }

  #create(template: SharedTemplate): Reusable {
    const { contents, clones } = this.#spares.take(template);
    template.finish(contents, clones, "copy");
    const copy: Reusable = { template, contents, clones, pristine: [], onGone: undefined };
    whenGone(contents, () => copy.onGone?.());
    if (isParkable(template)) copy.pristine = fingerprint(contents);
    return copy;
  }
}

/** Undoes what games do to every copy. False if anything else was done to it. */
function restore({ template, contents, clones, pristine }: Reusable): boolean {
  if (nodesOf(contents).some((node) => node.isDisposed())) return false;
  for (const source of nodesOf(template.contents)) {
    if (!source.parent) clones.of(source).parent = null;
    resetNode(source, clones.of(source));
  }
  for (const source of template.contents.meshes) resetBounds(source, clones.of(source));
  const now = fingerprint(contents);
  return now.length === pristine.length && now.every((value, at) => Object.is(value, pristine[at]));
}

/** Does for a parked copy what `dispose` does to the scene's references to a mesh. */
function forgetInScene(scene: Scene, contents: Contents): void {
  const own = new Set<unknown>([...nodesOf(contents), ...contents.materials, ...contents.textures]);
  for (const animatable of scene.animatables?.filter(({ target }) => own.has(target)) ?? []) {
    animatable.stop();
  }
  const lists = scene.lights.flatMap((light) => [
    light.includedOnlyMeshes,
    light.excludedMeshes,
    ...Array.from(light.getShadowGenerators()?.values() ?? [], (generator) => {
      return generator.getShadowMap()?.renderList;
    }),
  ]);
  for (const list of [...lists, ...scene.customRenderTargets.map((target) => target.renderList)]) {
    for (let index = (list?.length ?? 0) - 1; list && index >= 0; index--) {
      if (own.has(list[index])) list.splice(index, 1);
    }
  }
  scene.freeActiveMeshes();
  scene.freeRenderingGroups();
}
