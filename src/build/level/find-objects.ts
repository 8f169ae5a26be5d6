import { corrupt } from "../../util/errors.js";
import { isKnown } from "./fields.js";
import { idOf, INSTANCING, isObject, itemsOf, listed, nameOf, parseId } from "./gltf.js";
import type { Gltf, Node, Warn } from "./gltf.js";
import type { Reference, References } from "./references.js";
import type { Source } from "./source.js";
import { transformOf, type Transform } from "./transform.js";

/** One thing that stands in a level. */
export interface LevelObject {
  readonly index: number;
  readonly name: string;
  /** The node as its model holds it, without a transform. */
  readonly node: Node;
  readonly extras: unknown;
  /** The file that its `model` extra names. */
  readonly file: string | undefined;
  /** The `zone` and `group` extras of the node, or else of its nearest parent that has them. */
  readonly labels: { readonly zone?: string; readonly group?: string };
  /** The nodes above it, outermost first. */
  readonly ancestors: readonly number[];
  /** From the outermost parent to the object itself. */
  readonly chain: readonly Transform[];
}

export interface Division {
  readonly objects: LevelObject[];
  /** The scene's nodes that stay in the level. */
  readonly roots: number[];
  /** What remains of each node that has lost a mesh or children. */
  readonly remains: Map<number, Node>;
}

type Ancestry = Pick<LevelObject, "labels" | "ancestors" | "chain">;

/** Extensions that mean nothing to a node's children or to its mesh. */
const LIGHT = /^(KHR|EXT)_lights_/;
/** What must be in the scene at any distance, or is switched for the whole level at once. */
const STAYS = /^(cameras|skins|animations|(KHR|EXT)_lights_\w+\/\w+)\//;

/**
 * Divides a scene into the objects that can stand alone, and the rest. The entries in `pinned`
 * stay in the level, with whatever uses them.
 */
export function findObjects(
  { json, file }: Source,
  references: References,
  sceneNodes: readonly number[],
  pinned: ReadonlySet<string>,
  warn: Warn,
): Division {
  const nodes = json.nodes ?? [];
  const inScene = new Set(subtreeOf(json, sceneNodes));
  const [objects, remains, seen] = [
    [] as LevelObject[],
    new Map<number, Node>(),
    new Set<number>(),
  ];

  /** Whether a model of this node would have something to draw, and need nothing that stays. */
  function standsAlone(node: Node): boolean {
    const below = new Set(subtreeOf(json, node.children ?? []));
    const needed = new Set<string>();
    const need = (found: readonly Reference[]): void => {
      for (const { list, index } of found) needed.add(idOf(list, index));
    };
    need(references.within(node, "nodes"));
    for (const id of needed) {
      const [list, index] = parseId(id);
      if (pinned.has(id) || STAYS.test(id)) return false;
      if (list === "nodes" && inScene.has(index) && !below.has(index)) return false;
      if (list === "nodes" && fileOf(nodes[index] ?? {})) return false;
      const found = references.from(id);
      if (found.some(({ field }) => field.extension === "KHR_materials_variants")) return false;
      need(found);
    }
    return [node, ...[...below].map((index) => nodes[index])].some(
      ({ mesh }) => mesh !== undefined,
    );
  }

  /** True if anything of the node stays. */
  function visit(index: number, above: Ancestry): boolean {
    if (!isObject(nodes[index])) return false;
    const name = nameOf(json, "nodes", index);
    if (seen.has(index)) {
      warn(`The node ${listed([name])} has more than one parent. It is kept under the first only.`);
      return false;
    }
    seen.add(index);
    if (pinned.has(idOf("nodes", index))) return true;
    const { matrix, translation, rotation, scale, extras, ...node } = nodes[index];
    if (![matrix, translation, rotation, scale].every(isVectorOrAbsent)) {
      throw corrupt(file, `the node ${listed([name])} has a transform that is not all numbers`);
    }
    const labels = { ...above.labels, ...labelsOf(extras) };
    const chain = [...above.chain, transformOf(nodes[index])];
    const object = { index, name, extras, labels, chain, ancestors: above.ancestors };
    const [placedFile, extensions] = [fileOf(nodes[index]), Object.keys(node.extensions ?? {})];

    // Another extension, such as visibility or a rigid body, may apply to all below the node.
    const isUnit = extensions.some((name) => name !== INSTANCING && !LIGHT.test(name));
    if (isUnit && !placedFile) {
      if (!standsAlone(node)) return true;
      objects.push({ ...object, node: { ...node, extras }, file: undefined });
      return false;
    }

    const { children = [], camera: _, ...alone } = node;
    const instancing = node.extensions?.[INSTANCING];
    alone.extensions = instancing && { [INSTANCING]: instancing };
    const isTaken = !!placedFile || (node.mesh !== undefined && standsAlone(alone));
    const rest: Node = { ...nodes[index] };
    if (isTaken) {
      objects.push({ ...object, node: alone, file: placedFile });
      const others = Object.entries(node.extensions ?? {}).filter(([name]) => name !== INSTANCING);
      rest.extensions = others.length > 0 ? Object.fromEntries(others) : undefined;
      rest.mesh = rest.skin = rest.weights = undefined;
      // A light or a camera gets its metadata from its node.
      if (!rest.extensions && rest.camera === undefined) rest.extras = undefined;
    }
    const ancestry = { labels, chain, ancestors: [...above.ancestors, index] };
    const kept = children.filter((child) => visit(child, ancestry));
    remains.set(index, { ...rest, children: kept.length > 0 ? kept : undefined });

    const isMarker = !isTaken && children.length === 0;
    const hasOwn = (rest.mesh ?? rest.camera ?? rest.extensions) !== undefined;
    return kept.length > 0 || isMarker || hasOwn || hasData(rest.extras);
  }

  const top = { labels: {}, ancestors: [], chain: [] };
  return { objects, remains, roots: sceneNodes.filter((index) => visit(index, top)) };
}

/** The entries that are animated, or that something outside their own object refers to. */
export function findPinned(
  json: Gltf,
  references: References,
  sceneNodes: readonly number[],
): Set<string> {
  const pinned = new Set<string>();
  const inScene = new Set(subtreeOf(json, sceneNodes));
  const pinTargets = (found: readonly Reference[], holder?: number): void => {
    for (const { list, index, field, isPointer } of found) {
      if (isPointer) pinned.add(idOf(list, index));
      if (list !== "nodes" || !inScene.has(index)) continue;
      if (!field.extension && /^(nodes|scenes)$/.test(field.owner)) continue;
      const isInside =
        holder !== undefined &&
        isKnown(field.extension ?? "") &&
        subtreeOf(json, json.nodes?.[holder].children ?? []).includes(index);
      if (!isInside) pinned.add(idOf(list, index));
    }
  };
  for (const index of inScene) pinTargets(references.from(idOf("nodes", index)), index);
  for (const list of ["animations", "skins", "scenes", "meshes", "materials"]) {
    for (const at of itemsOf(json, list).keys()) pinTargets(references.from(idOf(list, at)));
  }
  pinTargets(references.within({ extensions: json.extensions }, "root"));
  return pinned;
}

/** These nodes and all below them, each once. */
export function subtreeOf(json: Gltf, tops: readonly number[]): number[] {
  const found = new Set(tops);
  for (const index of found)
    for (const child of json.nodes?.[index]?.children ?? []) found.add(child);
  return [...found].filter((index) => isObject(json.nodes?.[index]));
}

export function labelsOf(extras: unknown): LevelObject["labels"] {
  const { zone, group } = isObject(extras) ? extras : ({} as Node);
  const given = Object.entries({ zone, group }).filter(
    ([, text]) => /string|number/.test(typeof text) && text !== "",
  );
  return Object.fromEntries(given.map(([label, text]) => [label, String(text)]));
}

export function fileOf({ extras }: Node): string | undefined {
  const model = isObject(extras) && extras.model;
  return typeof model === "string" && /\.(glb|gltf)($|[?#])/i.test(model) ? model : undefined;
}

function hasData(extras: unknown): boolean {
  if (!isObject(extras)) return extras !== undefined && extras !== null;
  return Object.keys(extras).some((key) => key !== "zone" && key !== "group");
}

function isVectorOrAbsent(vector: unknown, position: number): boolean {
  const length = [16, 3, 4, 3][position];
  if (vector === undefined || vector === null) return true;
  return Array.isArray(vector) && vector.length >= length && vector.every(Number.isFinite);
}
