import type { Reclaimable } from "../../core/tiers/reclaimables.js";
import type { Tier } from "../../core/tiers/tier.js";
import { disposeContents, KINDS, poseTextures, type Contents } from "../internals/contents.js";
import { setScene } from "../internals/scene.js";
import type { SharedTemplate } from "../templates/template.js";
import type { CloneMap } from "../clone/clone-map.js";
import { variantsOf } from "../clone/variants.js";

/** A copy that the game does not hold. */
export interface IdleCopy {
  readonly template: SharedTemplate;
  readonly contents: Contents;
  readonly clones: CloneMap;
}

const MAX_PARKED = 128;

/** Copies that wait outside the scene. They count as heap, and go before any template does. */
export class ParkedCopies<Copy extends IdleCopy> {
  readonly #tier: Tier;
  /** Oldest first. */
  readonly #parked = new Map<Copy, Reclaimable>();
  readonly #byTemplate = new WeakMap<SharedTemplate, Copy[]>();

  constructor(tier: Tier) {
    this.#tier = tier;
  }

  /** Oldest first. */
  of(template: SharedTemplate): readonly Copy[] {
    return this.#byTemplate.get(template) ?? [];
  }

  hasRoomFor({ copyHeapBytes }: SharedTemplate): boolean {
    const { bytes, budget } = this.#tier.heap;
    return bytes + copyHeapBytes <= budget;
  }

  park(copy: Copy): void {
    const { template } = copy;
    if (!this.#byTemplate.has(template)) {
      template.onDispose.push(() => this.of(template).forEach((other) => this.discard(other)));
    }
    const reclaim = (): boolean => (this.discard(copy), true);
    const charge = { parts: [{ bytes: 0, heapBytes: template.copyHeapBytes }], reclaim };
    this.#byTemplate.set(template, [...this.of(template), copy]);
    const [oldest] = this.#parked.set(copy, charge).keys();
    if (this.#parked.size > MAX_PARKED) this.discard(oldest);
    this.#tier.hold(charge);
  }

  /** False if it was not parked. */
  take(copy: Copy): boolean {
    const charge = this.#parked.get(copy);
    if (!charge) return false;
    this.#parked.delete(copy);
    this.#byTemplate.set(
      copy.template,
      this.of(copy.template).filter((other) => other !== copy),
    );
    this.#tier.drop(charge);
    return true;
  }

  discard(copy: Copy): void {
    if (this.take(copy)) disposeUnseen(copy);
  }

  clear(): void {
    for (const copy of this.#parked.keys()) this.discard(copy);
  }
}

/** Morph targets and instances take much GPU memory, and the rest has state that is not reset. */
export function isParkable({ contents, disposed }: SharedTemplate): boolean {
  const { meshes, morphTargetManagers, lights, cameras } = contents;
  return (
    !disposed &&
    morphTargetManagers.length + lights.length + cameras.length === 0 &&
    !meshes.some((mesh) => mesh.hasThinInstances || variantsOf(mesh))
  );
}

/** The game's scene would announce each removal, and forget the meshes that it has frozen. */
export function disposeUnseen({ template, contents }: IdleCopy): void {
  const objects = [...KINDS.flatMap((kind): object[] => contents[kind]), ...poseTextures(contents)];
  for (const object of objects) setScene(object, template.hiddenScene);
  disposeContents(contents);
}
