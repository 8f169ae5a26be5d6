import type { Scene } from "@babylonjs/core/scene.js";
import { disposeContents, leaveScene, nodesOf, type Contents } from "../contents.js";
import { resetBounds, resetNode } from "./clone/model.js";
import { CloneMap } from "./clone/values.js";
import { fingerprint } from "./fingerprint.js";
import { whenGone } from "./lifetime.js";
import type { SharedTemplate } from "../templates/template.js";

/** A copy that can serve one `spawn` after another. */
export interface Reusable {
  readonly template: SharedTemplate;
  readonly contents: Contents;
  readonly clones: CloneMap;
  readonly pristine: readonly unknown[];
  /** Called if the game disposes it instead of releasing it. */
  onGone: (() => void) | undefined;
}

const MAX_PARKED = 128;
const MAX_PARKED_PER_TEMPLATE = 8;
const WARM_UP_EVERY_MS = 50;
const WARM_UP_TRIES = 100;

/** Keeps released copies outside the scene, ready to be spawned again. */
export class CopyPool {
  /** Oldest first. */
  #parked: Reusable[] = [];

  /** A parked copy, or else a new one. */
  take(template: SharedTemplate): Reusable {
    const index = this.#parked.findLastIndex((copy) => copy.template === template);
    if (index < 0) return create(template);
    const [copy] = this.#parked.splice(index, 1);
    if (copy.contents.meshes.some((mesh) => mesh.isDisposed())) {
      disposeContents(copy.contents);
      return this.take(template);
    }
    // Changes of fog, lights or environment reach only the meshes in the scene.
    for (const mesh of copy.contents.meshes) {
      for (const { _drawWrappers } of mesh.subMeshes ?? []) {
        for (const wrapper of _drawWrappers) {
          (wrapper?.defines as { markAllAsDirty?(): void } | null)?.markAllAsDirty?.();
        }
      }
    }
    return copy;
  }

  /** Parks a copy that can be put back exactly as it was made, and disposes any other. */
  release(copy: Reusable): void {
    const { template, contents } = copy;
    copy.onGone = undefined;
    for (const group of contents.animationGroups.splice(0)) group.dispose();
    if (!this.#hasRoomFor(template) || !restore(copy)) return disposeContents(contents);
    leaveScene(template.scene, contents);
    forgetInScene(template.scene, contents);
    this.#park(copy);
  }

  /** Parks a copy and compiles its shaders, so that the first request can be drawn at once. */
  warmUp(template: SharedTemplate): void {
    if (template.disposed || this.#parked.some((copy) => copy.template === template)) return;
    const copy = create(template);
    this.#park(copy);
    const compile = (tries: number): void => {
      if (!this.#parked.includes(copy)) return;
      const waiting = copy.contents.meshes.filter((mesh) => {
        mesh._resyncLightSources();
        return !mesh.isReady(true);
      });
      if (waiting.length > 0 && tries > 0) setTimeout(compile, WARM_UP_EVERY_MS, tries - 1);
      // Morph targets take too much GPU memory to keep uncharged. The template keeps the shaders.
      else if (!isSmall(template)) this.#drop((other) => other === copy);
    };
    setTimeout(compile, 0, WARM_UP_TRIES);
  }

  clear(): void {
    this.#drop(() => true);
  }

  #hasRoomFor(template: SharedTemplate): boolean {
    const parked = this.#parked.filter((copy) => copy.template === template);
    return !template.disposed && isSmall(template) && parked.length < MAX_PARKED_PER_TEMPLATE;
  }

  #park(copy: Reusable): void {
    const { template } = copy;
    template.onDispose = () => this.#drop((other) => other.template === template);
    if (this.#parked.push(copy) > MAX_PARKED) this.#drop((_, index) => index === 0);
  }

  #drop(test: (copy: Reusable, index: number) => boolean): void {
    const dropped = this.#parked.filter(test);
    this.#parked = this.#parked.filter((copy) => !dropped.includes(copy));
    for (const { contents } of dropped) disposeContents(contents);
  }
}

function isSmall(template: SharedTemplate): boolean {
  return template.contents.morphTargetManagers.length === 0;
}

function create(template: SharedTemplate): Reusable {
  const clones = new CloneMap();
  const contents = template.copy(clones);
  let copy: Reusable | undefined = undefined;
  whenGone(contents, () => copy?.onGone?.());
  return (copy = {
    template,
    contents,
    clones,
    pristine: fingerprint(contents),
    onGone: undefined,
  });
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
