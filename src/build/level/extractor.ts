import { corrupt } from "../../util/errors.js";
import type { Accessors } from "./accessors.js";
import { visitFields } from "./fields.js";
import { CORE_LISTS, GENERATOR, idOf, isObject, itemsOf, nameOf, parseId } from "./gltf.js";
import type { Accessor, Gltf, Item, Node, Warn } from "./gltf.js";
import { Pieces, type Piece } from "./pieces.js";
import type { References } from "./references.js";
import type { SideFiles } from "./side-files.js";
import type { Source } from "./source.js";

/** A model whose buffer views have no place in a buffer yet. */
export interface Model {
  readonly json: Gltf;
  /** One for each buffer view. */
  readonly pieces: readonly Piece[];
  /** The level's index of each of its materials. */
  readonly materials: readonly number[];
}

export interface Selection {
  /** The model's own members, such as `scenes`, with the level's indices in them. */
  readonly root: Gltf;
  /** Nodes that the model has in another form than the level. */
  readonly nodes: ReadonlyMap<number, Node>;
  /** Entries to take even if nothing refers to them. They come first, in this order. */
  readonly entries?: readonly string[];
  /** Whether nodes keep their indices, with empty nodes in the gaps. */
  readonly keepsNodeIndices?: boolean;
}

/** The lists whose names Babylon shows. */
const NAMED = new Set(["nodes", "materials", "cameras", "animations", "skins"]);

/** Copies parts of a level into models, each with all that it refers to. */
export class Extractor {
  /** The id of every entry that some model has. */
  readonly taken = new Set<string>();
  readonly #source: Source;
  readonly #references: References;
  readonly #sideFiles: SideFiles;
  readonly #pieces: Pieces;
  readonly #warn: Warn;
  /** Extensions that are declared but mark nothing, such as KHR_mesh_quantization. */
  readonly #unmarked: readonly string[];

  constructor(
    source: Source,
    references: References,
    accessors: Accessors,
    sideFiles: SideFiles,
    warn: Warn,
  ) {
    this.#source = source;
    this.#references = references;
    this.#sideFiles = sideFiles;
    this.#pieces = new Pieces(source, accessors);
    this.#warn = warn;
    const marked = extensionsIn(source.json);
    this.#unmarked = (source.json.extensionsUsed ?? []).filter((name) => !marked.has(name));
  }

  extract(selection: Selection): Model {
    const level = this.#source.json;
    const json = structuredClone(selection.root);
    json.asset.generator = GENERATOR;
    const lists = new Map<string, Item[]>();
    const indices = new Map<string, number>();
    const pieces = new Map<Piece, number>();
    const viewOf = (piece: Piece): number => {
      if (!pieces.has(piece)) pieces.set(piece, pieces.size);
      return pieces.get(piece) as number;
    };

    const take = (list: string, index: number): number => {
      const id = idOf(list, index);
      this.taken.add(id);
      if (list === "bufferViews") return viewOf(this.#pieces.whole(index));
      if (!indices.has(id)) {
        const items = lists.get(list) ?? [];
        const changed = list === "nodes" ? selection.nodes.get(index) : undefined;
        const item = structuredClone(changed ?? itemsOf(level, list)[index]);
        const at = list === "nodes" && selection.keepsNodeIndices ? index : items.length;
        if (NAMED.has(list)) item.name ||= nameOf(level, list, index);
        items[at] = item;
        lists.set(list, items);
        indices.set(id, at);
      }
      return indices.get(id) as number;
    };
    const link = (item: Item, owner: string): void => {
      this.#references.renumber(item, owner, (to) =>
        this.#references.exists(to) ? take(to.list, to.index) : this.#missing(to.list, to.index),
      );
      if (owner === "images") this.#sideFiles.moveImage(item);
      visitFields(item, owner, (holder, key, { extension }) => {
        const uri = extension && key === "uri" && holder[key];
        if (typeof uri === "string") holder[key] = this.#sideFiles.moveFile(uri);
      });
    };

    for (const id of selection.entries ?? []) take(...parseId(id));
    for (const scene of json.scenes ?? []) link(scene, "scenes");
    link({ extensions: json.extensions, asset: json.asset }, "root");
    // The map grows while it is read, until all that is referred to is in it.
    for (const [id, at] of indices) {
      const [list] = parseId(id);
      link(lists.get(list)?.[at] as Item, list);
    }
    this.#cutData((lists.get("accessors") ?? []) as Accessor[], viewOf);

    for (const [list, items] of lists) {
      const [name, member] = list.split("/");
      if (list in CORE_LISTS) json[list] = Array.from(items, (item) => item ?? {});
      else ((json.extensions ??= {})[name] ??= {})[member] = items;
    }
    const entries = [...indices.keys()].map(parseId);
    const materials = entries.flatMap(([list, index]) => (list === "materials" ? index : []));
    const model = { json, pieces: [...pieces.keys()], materials };
    this.#declareExtensions(model);
    return model;
  }

  #cutData(accessors: readonly Accessor[], viewOf: (piece: Piece) => number): void {
    const users = new Map<number | undefined, number>();
    for (const { bufferView } of accessors) users.set(bufferView, (users.get(bufferView) ?? 0) + 1);
    for (const accessor of accessors) {
      for (const [slice, count, size] of this.#pieces.slicesOf(accessor)) {
        const [piece, offset] = this.#pieces.cut(
          slice,
          count,
          size,
          users.get(slice.bufferView) ?? 0,
        );
        Object.assign(slice, { bufferView: viewOf(piece), byteOffset: offset });
      }
    }
  }

  #declareExtensions({ json, pieces }: Model): void {
    const { extensionsUsed = [], extensionsRequired = [] } = this.#source.json;
    const marked = extensionsIn([json, pieces.map(({ view }) => view)]);
    const used = extensionsUsed.filter((name) => marked.has(name) || this.#unmarked.includes(name));
    // Meshopt's uncompressed fallback is not copied.
    const required = used.filter(
      (name) => extensionsRequired.includes(name) || name.endsWith("_meshopt_compression"),
    );
    json.extensionsUsed = used.length > 0 ? used : undefined;
    json.extensionsRequired = required.length > 0 ? required : undefined;
  }

  #missing(list: string, index: number): undefined {
    const message = `it refers to entry ${index} of ${list}, which does not exist`;
    if (list === "accessors" || list === "bufferViews") throw corrupt(this.#source.file, message);
    this.#warn(`The level is damaged: ${message}. The reference is left out.`);
  }
}

/** The names of the extensions anywhere in some JSON. */
export function extensionsIn(value: unknown, found = new Set<string>()): Set<string> {
  if (!(value instanceof Object)) return found;
  for (const [key, inner] of Object.entries(value)) {
    if (key === "extensions" && isObject(inner)) for (const name in inner) found.add(name);
    if (key !== "extras") extensionsIn(inner, found);
  }
  return found;
}
