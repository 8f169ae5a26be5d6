import type { AnimationGroup } from "@babylonjs/core/Animations/animationGroup.js";
import type { Mesh } from "@babylonjs/core/Meshes/mesh.js";
import { TransformNode } from "@babylonjs/core/Meshes/transformNode.js";
import type { CatalogEntry } from "../game/catalog.js";
import { isScenery, type Clip, type Thing } from "../game/thing.js";

/** A loaded model in the scene. What `cache.spawn` resolves to fits. */
export interface Model {
  readonly root: TransformNode;
  readonly animationGroups: readonly AnimationGroup[];
  release(): void;
}

export interface Props {
  readonly placeholder: Mesh;
  readonly shadow: Mesh;
}

/** The later patterns find a clip in art from another folder. */
const CLIP_NAMES: Record<Clip, RegExp[]> = {
  idle: [/^idle$/i, /idle/i],
  walk: [/^walk$/i, /run|gallop/i, /walk/i],
  attack: [/attack|bite/i],
  ride: [/^ride$/, /sit.*idle/i, /idle/i],
};
const TURNS_PER_SECOND = 12;
const foreignScales = new WeakMap<CatalogEntry, number>();

/** A thing as it is drawn: a placeholder first, and its model once that is ready. */
export class Actor {
  readonly node: TransformNode;
  readonly #thing: Thing;
  readonly #entry: CatalogEntry;
  readonly #placeholder: TransformNode;
  readonly #from: { x: number; z: number };
  readonly #to: { x: number; z: number };
  #model: Model | undefined;
  #clip: Clip | undefined;
  #playing: AnimationGroup | undefined;

  constructor(thing: Thing, entry: CatalogEntry, { placeholder, shadow }: Props) {
    const { x, z, heading, scale, model, owner } = (this.#thing = thing);
    this.#entry = entry;
    [this.#from, this.#to] = [
      { x, z },
      { x, z },
    ];
    this.node = new TransformNode(model, placeholder.getScene());
    this.node.rotation.y = heading;
    this.node.scaling.setAll(scale);
    const width = Math.min(entry.radius, entry.height);
    const height = entry.height * 0.8;
    this.#placeholder = this.#add(placeholder, height / 2, width, height);
    if (!isScenery(thing) && !owner) this.#add(shadow, 0.15, 1.3 * width, 1);
  }

  /** Takes the model, still hidden. */
  hold(model: Model): void {
    this.#model = model;
    model.root.position.setAll(0);
    const frame = new TransformNode("frame", this.node.getScene());
    if (this.#entry.foreign) frame.scaling.setAll(scaleToFit(model.root, this.#entry));
    frame.parent = this.node;
    model.root.parent = frame;
    model.root.setEnabled(false);
    for (const group of model.animationGroups) if (group.isStarted) group.stop();
  }

  reveal(): void {
    this.#placeholder.dispose();
    this.#model?.root.setEnabled(true);
  }

  /** Notes where the last tick left the thing. */
  track(): void {
    Object.assign(this.#from, this.#to);
    this.#to.x = this.#thing.x;
    this.#to.z = this.#thing.z;
  }

  /** `share` is how far the clock is between two ticks. */
  pose(share: number, seconds: number): void {
    const { y, heading, clip, role } = this.#thing;
    const [from, to, { position, rotation }] = [this.#from, this.#to, this.node];
    position.set(from.x + (to.x - from.x) * share, y, from.z + (to.z - from.z) * share);
    const turn = Math.atan2(Math.sin(heading - rotation.y), Math.cos(heading - rotation.y));
    if (role === "pickup") rotation.y += seconds;
    else rotation.y += turn * Math.min(1, TURNS_PER_SECOND * seconds);
    if (!this.#model || clip === this.#clip) return;
    this.#clip = clip;
    const groups = this.#model.animationGroups;
    this.#playing?.stop();
    [this.#playing] = CLIP_NAMES[clip].flatMap((name) =>
      groups.filter((group) => name.test(group.name)),
    );
    this.#playing?.start(true);
  }

  dispose(): void {
    this.#model?.release();
    this.node.dispose();
  }

  #add(prop: Mesh, y: number, width: number, height: number): TransformNode {
    const instance = prop.createInstance(prop.name);
    instance.parent = this.node;
    instance.position.y = y;
    instance.scaling.set(width, height, width);
    return instance;
  }
}

/** Art from another folder comes in any units, so it is measured the first time it is seen. */
export function scaleToFit(root: TransformNode, entry: CatalogEntry): number {
  let scale = foreignScales.get(entry);
  if (scale === undefined) {
    for (const mesh of root.getChildMeshes()) {
      mesh.skeleton?.prepare(true);
      if (mesh.skeleton) mesh.refreshBoundingInfo({ applySkeleton: true });
    }
    const { min, max } = root.getHierarchyBoundingVectors();
    const radius = Math.max(max.x - min.x, max.z - min.z) / 2;
    const height = entry.kind === "gear" ? 1.5 : entry.height;
    scale = Math.min(height / (max.y - min.y), Math.max(entry.radius * 0.8, 2) / radius);
    scale *= root.scaling.y;
    foreignScales.set(entry, scale);
  }
  return scale;
}
