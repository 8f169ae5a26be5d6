import type { Copy, QuestCache } from "../index.js";
import type { Entry, Pose } from "./entry.js";
import type { Hooks } from "./hooks.js";
import { InstanceSource } from "./instance-source.js";
import { isSplit } from "./level-file.js";
import type { Batch, Model } from "./model.js";
import { hasGeometry, nameNodes, poserOf, type Shown } from "./nodes.js";
import { ParentNodes } from "./parent-nodes.js";
import { namesIn } from "./placements.js";
import { materialsOf, SharedMaterials } from "./shared-materials.js";
import type { SplitFile } from "./split-fields.js";

/** The loader gives a file one material of this name, for all its meshes that have none. */
const DEFAULT_MATERIAL = "__GLTFLoader._default";

/** What decides how a placement is drawn. */
export interface Order {
  readonly entry: Entry;
  readonly model: Model;
  readonly batch: Batch;
  /** The game's `instances` for it. */
  readonly mayShare: boolean;
}

/** A placement's objects, named and in their place. */
export interface Built extends Shown {
  setPose(pose: Pose): void;
}

/** Whether a placement is an instance. One that is alone is its model's own meshes, as in stock. */
export function isInstance(order: Order): boolean {
  return isShared(order) && (order.batch.size > 1 || !!order.batch.source);
}

function isShared({ entry, model, mayShare }: Order): boolean {
  return mayShare && !!model.isStatic && !entry.placement.always;
}

/** Makes a placement's objects as the level loaded whole would have them. */
export class Builder {
  readonly #materials: SharedMaterials;
  readonly #parents = new ParentNodes();
  readonly #hooks: Hooks;

  constructor(cache: QuestCache, hooks: Hooks) {
    this.#materials = new SharedMaterials(cache);
    this.#hooks = hooks;
  }

  /** Takes from a level's file what its placements have in common. */
  open(file: SplitFile): void {
    const implied = isSplit(file) ? [DEFAULT_MATERIAL] : [];
    this.#materials.names = new Set([...namesIn(file.sharedMaterials), ...implied]);
    this.#parents.setPoses(file.parentPoses);
  }

  /** Returns undefined if it takes a copy of the model. */
  fromSource(order: Order): Built | undefined {
    const { batch, entry } = order;
    if (!isInstance(order) || !batch.source) return undefined;
    if (batch.source.isWhole) return this.#place(batch.source.instance(), entry);
    batch.source.release();
    return (batch.source = undefined);
  }

  /** The copy becomes the placement, or else the source of its instances. */
  fromCopy(order: Order, copy: Copy): Built | undefined {
    const { entry, batch, mayShare } = order;
    if (isInstance(order) && batch.source) {
      copy.release();
      return this.fromSource(order);
    }
    const { root, animationGroups } = copy;
    const { materials, release } = mayShare
      ? this.#materials.share(copy, entry)
      : { materials: materialsOf(copy), release: () => copy.release() };
    const drawn = copy.meshes.filter(hasGeometry);
    const model = { model: entry.placement.model, meshes: [...drawn], materials };
    const setUp = (): void => this.#hooks.call(entry.placement, (game) => game.onModel?.(model));
    if (isInstance(order)) {
      setUp();
      batch.source = new InstanceSource(copy, batch.firstPose, release);
      return this.fromSource(order);
    }
    const meshes = isShared(order) ? drawn : copy.meshes;
    // Games reach a static model's material through `sourceMesh`, however often it is placed.
    for (const mesh of isShared(order) ? drawn : []) {
      if (!mesh.isAnInstance) Object.defineProperty(mesh, "sourceMesh", { value: mesh });
    }
    const built = this.#place({ root, meshes, animationGroups, release }, entry);
    setUp();
    return built;
  }

  dispose(): void {
    this.#parents.dispose();
  }

  #place(shown: Shown, entry: Entry): Built {
    const setPose = poserOf(shown.root);
    nameNodes(shown.root, entry);
    this.#parents.attach(shown.root, entry.placement);
    setPose(entry.pose);
    if (!entry.placement.always) return { ...shown, setPose };
    const leave = this.#parents.adopt(shown.root);
    return { ...shown, setPose, release: () => (leave(), shown.release()) };
  }
}
