import type { Tier } from "../../core/tiers/tier.js";
import type { FrameBudget } from "../loading/frame-budget.js";
import { defaultsFor } from "../internals/defaults.js";
import { renumber } from "../internals/scene.js";
import type { SharedTemplate } from "../templates/template.js";
import { CloneMap } from "../clone/clone-map.js";
import { isParkable, ParkedCopies, type IdleCopy } from "./parked-copies.js";

interface Spare extends IdleCopy {
  /** A copy that was made under other defaults is not what a load would give now. */
  readonly defaults: readonly unknown[];
}

interface Demand {
  spares: number;
  restocking: boolean;
}

const MAX_SPARES_PER_TEMPLATE = 3;
/** A copy is made in one step, so that of a whole level would be a long one. */
const MAX_SPARE_BYTES = 1.5e6;

/** Makes the next copy of a model between frames, so that its request has only to add it. */
export class SpareCopies {
  readonly #parked: ParkedCopies<Spare>;
  readonly #frames: FrameBudget;
  readonly #demands = new WeakMap<SharedTemplate, Demand>();

  constructor(tier: Tier, frames: FrameBudget) {
    this.#parked = new ParkedCopies(tier);
    this.#frames = frames;
  }

  /** A copy that nobody has used. A model gets one spare more each time that it had none. */
  take(template: SharedTemplate): IdleCopy {
    const demand = this.#demands.get(template);
    const [spare] = this.#parked.of(template);
    // Most models are loaded once, so the first load only opens the count.
    if (!demand) this.#demands.set(template, { spares: 0, restocking: false });
    else this.expect(template, spare ? demand.spares : demand.spares + 1);
    if (spare) {
      const defaults = defaultsFor(template.contents, template.scene);
      const isCurrent = defaults.every((value, at) => Object.is(value, spare.defaults[at]));
      if (isCurrent && this.#parked.take(spare)) {
        renumber(spare.contents, template.scene);
        // The loader computes these, and Babylon then keeps them until the next frame.
        for (const mesh of spare.contents.meshes) {
          if (mesh.subMeshes?.length) mesh.computeWorldMatrix(true);
        }
        return spare;
      }
      this.#parked.discard(spare);
    }
    return createIdleCopy(template);
  }

  expect(template: SharedTemplate, spares: number): void {
    const demand = this.#demands.get(template) ?? { spares: 0, restocking: false };
    this.#demands.set(template, demand);
    demand.spares = Math.min(Math.max(demand.spares, spares), MAX_SPARES_PER_TEMPLATE);
    if (demand.restocking || template.copyHeapBytes > MAX_SPARE_BYTES) return;
    demand.restocking = true;
    this.#restock(template, demand)
      .catch(() => {})
      .finally(() => (demand.restocking = false));
  }

  clear(): void {
    this.#parked.clear();
  }

  async #restock(template: SharedTemplate, demand: Demand): Promise<void> {
    for (let made = 0; made < demand.spares; made++) {
      await this.#frames.turn();
      const isStocked = this.#parked.of(template).length >= demand.spares;
      if (isStocked || !isParkable(template) || !this.#parked.hasRoomFor(template)) return;
      const copy = createIdleCopy(template);
      const spare = { ...copy, defaults: defaultsFor(template.contents, template.scene) };
      this.#parked.park(spare);
      if (!template.clips) continue;
      await this.#frames.turn();
      if (!this.#parked.of(template).includes(spare)) continue;
      template.animate(spare.contents, spare.clones);
      // Reading the list makes the tracks of the clip that a load starts.
      spare.contents.animationGroups[0].targetedAnimations.at(0);
    }
  }
}

export function createIdleCopy(template: SharedTemplate): IdleCopy {
  const clones = new CloneMap();
  return { template, contents: template.copy(clones), clones };
}
