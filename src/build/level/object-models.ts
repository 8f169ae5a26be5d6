import type { Bounds, Placement } from "../../streaming/placements.js";
import type { Accessors } from "./accessors.js";
import { boundsOf } from "./bounds.js";
import { extensionsIn, type Extractor, type Model } from "./extractor.js";
import type { LevelObject } from "./find-objects.js";
import { isObject, listed, type Gltf, type Item, type Node, type Warn } from "./gltf.js";
import type { Parents } from "./parents.js";
import { hashOf } from "./pieces.js";
import type { Placed } from "./shared-materials.js";
import { flatten, IDENTITY, isSame, isUneven, matrixOf, multiply } from "./transform.js";
import { rounded, transformOf, type Transform } from "./transform.js";

interface Made {
  readonly model: string;
  readonly bounds: Bounds | undefined;
  /** The level's mesh that it was made from. */
  readonly mesh: number | undefined;
  /** The level's materials of the node that asked for it. An equal node may have others. */
  readonly materials: readonly number[];
}

export interface ModelContext {
  readonly json: Gltf;
  readonly accessors: Accessors;
  readonly extractor: Extractor;
  readonly parents: Parents;
  /** By extension: its data at the top of the file, for the models that use it. */
  readonly settings: ReadonlyMap<string, Item>;
  /** Keeps a model under a free file name like `name`, and returns that. */
  readonly add: (name: string, model: Model) => string;
  readonly warn: Warn;
}

/** Turns objects into placements, with one model for all that are alike. */
export class ObjectModels {
  readonly #context: ModelContext;
  readonly #byNode = new Map<string, Made>();
  readonly #byContent = new Map<string, Omit<Made, "materials">>();

  constructor(context: ModelContext) {
    this.#context = context;
  }

  place(object: LevelObject): Placed {
    const { name, extras, labels, file } = object;
    const { outer, nodes } = this.#separate(object);
    const { whole, inner } = flatten(outer);
    const hasData = isObject(extras) ? Object.keys(extras).length > 0 : extras !== undefined;
    const about = {
      ...leftHanded(whole),
      ...labels,
      name,
      ...this.#context.parents.pathOf(object),
      data: hasData ? extras : undefined,
    };
    if (file) {
      if (inner) {
        this.#context.warn(
          `${listed([name])} is sheared by its parents. A placement of ${file} cannot be, so it will be distorted.`,
        );
      }
      const pose = inner && leftHanded(withoutShear(whole, inner));
      return { placement: { model: file, ...about, ...pose }, materials: [] };
    }
    if (inner) for (const node of nodes.values()) node.rotation = inner.map(rounded);
    const { model, bounds, mesh, materials } = this.#modelOf(object, nodes);
    // An equal mesh shares the model, but a game can still change it by itself.
    const ownMesh = mesh !== object.node.mesh && { mesh: object.node.mesh };
    return { placement: { model, ...ownMesh, ...about, bounds }, materials };
  }

  /** The transforms that go into the placement, and the nodes at the top of the model. */
  #separate({ index, node, chain }: LevelObject): { outer: Transform[]; nodes: Map<number, Node> } {
    const all = this.#context.json.nodes ?? [];
    const nodes = new Map([[index, { ...node }]]);
    const outer = [...chain];
    // A lower level of detail takes its node's place, under a transform of its own.
    const lower = ((node.extensions?.MSFT_lod?.ids ?? []) as number[]).filter((id) => all[id]);
    const own = transformOf(all[index]);
    if (lower.every((id) => isSame(transformOf(all[id]), own))) {
      const none = {
        matrix: undefined,
        translation: undefined,
        rotation: undefined,
        scale: undefined,
      };
      for (const id of lower) nodes.set(id, { ...all[id], ...none });
      return { outer, nodes };
    }
    const { matrix, translation, rotation, scale } = all[index];
    nodes.set(index, { ...node, matrix, translation, rotation, scale });
    return { outer: outer.slice(0, -1), nodes };
  }

  #modelOf(object: LevelObject, nodes: ReadonlyMap<number, Node>): Made {
    const { json, accessors, extractor, settings, add } = this.#context;
    const top = nodes.get(object.index) as Node;
    const nodeKey = JSON.stringify({ ...top, name: undefined });
    let made = this.#byNode.get(nodeKey);
    if (made) return made;

    const { version, minVersion, copyright } = json.asset;
    const asset = { version, minVersion, copyright };
    const root = { asset, scene: 0, scenes: [{ nodes: [object.index] }] };
    const model = extractor.extract({ root, nodes });
    for (const name of extensionsIn(model.json)) {
      if (!settings.has(name)) continue;
      const extensions = (model.json.extensions ??= {});
      extensions[name] = { ...settings.get(name), ...extensions[name] };
    }
    // Babylon corrects the normals of all instances of a mesh, or of none, as its first one needs.
    const isStretched = object.chain.some(({ scale }) => isUneven(scale));
    const contentKey = `${isStretched} ${contentOf(model)}`;
    const equal = this.#byContent.get(contentKey) ?? {
      model: add(String(json.meshes?.[top.mesh ?? -1]?.name || top.name || ""), model),
      bounds: boundsOf(top, json, accessors),
      mesh: top.mesh,
    };
    this.#byContent.set(contentKey, equal);
    made = { ...equal, materials: model.materials };
    this.#byNode.set(nodeKey, made);
    return made;
  }
}

/** Editors export a mesh for each object that was not linked. Babylon shows none of these names. */
function contentOf({ json, pieces }: Model): string {
  const unnamed = (item: Item): Item => ({ ...item, name: undefined });
  const [top, ...others] = json.nodes ?? [];
  const content = {
    ...json,
    nodes: [unnamed(top), ...others],
    meshes: json.meshes?.map(unnamed),
    accessors: json.accessors?.map(unnamed),
    bufferViews: pieces.map(({ view, hash }) => [unnamed(view), hash]),
  };
  return hashOf(JSON.stringify(content));
}

/** The nearest that one transform comes to a sheared one: its own axes' lengths, and its rotation. */
function withoutShear(whole: Transform, inner: readonly number[]): Transform {
  const turn = { ...IDENTITY, rotation: inner };
  const sign = Math.sign(whole.scale[0] * whole.scale[1] * whole.scale[2]) || 1;
  const signs = whole.scale.map((factor) => sign * (Math.sign(factor) || 1));
  const { rotation } = flatten([{ ...whole, scale: signs }, turn]).whole;
  const axes = multiply(matrixOf(whole), matrixOf(turn)).slice(0, 3);
  return { ...whole, rotation, scale: axes.map((axis) => sign * Math.hypot(...axis)) };
}

/** Babylon's world is glTF's with x negated. */
function leftHanded(transform: Transform): Pick<Placement, "position" | "rotation" | "scale"> {
  const [[x, y, z], [qx, qy, qz, qw]] = [transform.translation, transform.rotation];
  return {
    position: [-x, y, z].map(rounded),
    rotation: [qx, -qy, -qz, qw].map(rounded),
    scale: transform.scale.slice(0, 3).map(rounded),
  };
}
