import { extensionLists, isKnown, listOf, visitFields, type Field } from "./fields.js";
import { CORE_LISTS, idOf, itemsOf, parseId, type Gltf, type Item } from "./gltf.js";

export interface Reference {
  readonly list: string;
  readonly index: number;
  readonly field: Field;
  /** Whether it is a JSON pointer, through which the entry is changed while the game runs. */
  readonly isPointer: boolean;
}

/** A field of an unknown extension that holds only numbers which could be indices. */
export interface UnknownField extends Field {
  readonly values: readonly number[];
  /** What it is taken to refer to, if anything. */
  readonly list: string | undefined;
}

const POINTER = /^\/(?:extensions\/([^/]+\/[^/]+)|(\w+))\/(\d+)(?=\/|$)/;
/** What nothing but an extension would refer to, if nothing else in the file does. */
const DATA_LISTS = ["accessors", "bufferViews", "textures", "images", "meshes", "materials"];

/** Finds and rewrites the indices by which the entries of a level refer to each other. */
export class References {
  readonly unknownFields: UnknownField[] = [];
  /** The extensions' lists whose entries are referred to one by one, and so can be shared out. */
  readonly tables = new Set<string>();
  readonly #json: Gltf;
  readonly #lists = new Map<string, string | undefined>();
  readonly #found = new Map<string, Reference[]>();

  constructor(json: Gltf) {
    this.#json = json;
    const lists = extensionLists(json);
    const unexplained: UnknownField[] = [];
    const used = new Set<string>();
    const longest = Math.max(...[...DATA_LISTS, "nodes", ...lists].map((l) => this.#size(l)));
    for (const [key, { field, values }] of surveyNumbers(json, lists)) {
      const fits = (length: number): boolean =>
        values.every((value) => Number.isInteger(value) && value >= -1 && value < length);
      const isSpecified = !field.extension || isKnown(field.extension);
      let list = listOf(field, lists);
      if (list && !isSpecified && !fits(this.#size(list))) list = undefined;
      this.#lists.set(key, list);
      const usedList = list ?? (field.keys.at(-1) === "bufferView" && "bufferViews");
      if (usedList) for (const value of values) used.add(idOf(usedList, value));
      if (isSpecified || !fits(longest)) continue;
      (list ? this.unknownFields : unexplained).push({ ...field, values, list });
    }
    for (const field of unexplained) {
      const list = DATA_LISTS.find((name) =>
        field.values.every((value) => itemsOf(json, name)[value] && !used.has(idOf(name, value))),
      );
      this.#lists.set(keyOf(field), list);
      this.unknownFields.push({ ...field, list });
    }
    for (const list of this.#lists.values()) if (list?.includes("/")) this.tables.add(list);
  }

  /** What the entry with this id refers to. */
  from(id: string): Reference[] {
    let found = this.#found.get(id);
    if (!found) {
      const [list, index] = parseId(id);
      this.#found.set(id, (found = this.within(itemsOf(this.#json, list)[index], list)));
    }
    return found;
  }

  /** What an entry of `owner` refers to. It need not be one of the level's own. */
  within(item: unknown, owner: string): Reference[] {
    const found: Reference[] = [];
    this.#visit(item, owner, (reference) => found.push(reference));
    return found;
  }

  /** Changes `item` in place. An index for which there is no new one is removed. */
  renumber(item: Item, owner: string, indexOf: (to: Reference) => number | undefined): void {
    const removed: [Record<string, unknown>, string][] = [];
    this.#visit(item, owner, (reference, holder, key) => {
      const [value, index] = [holder[key], indexOf(reference)];
      if (index === undefined) removed.unshift([holder, key]);
      else if (typeof value !== "string") holder[key] = index;
      else holder[key] = value.replace(POINTER, (start) => start.replace(/\d+$/, String(index)));
    });
    for (const [holder, key] of removed) {
      if (Array.isArray(holder)) holder.splice(Number(key), 1);
      else delete holder[key];
    }
  }

  exists({ list, index }: Reference): boolean {
    return itemsOf(this.#json, list)[index] instanceof Object;
  }

  #size(list: string): number {
    return itemsOf(this.#json, list).length;
  }

  #visit(
    item: unknown,
    owner: string,
    visit: (reference: Reference, holder: Record<string, unknown>, key: string) => void,
  ): void {
    visitFields(item, owner, (holder, key, field) => {
      const value = holder[key];
      if (typeof value === "number") {
        const list = this.#lists.get(keyOf(field));
        const isNone = value === -1 && field.extension;
        if (list && !isNone) visit({ list, index: value, field, isPointer: false }, holder, key);
      } else if (field.extension) {
        const [, table, core, index] = POINTER.exec(String(value)) ?? [];
        const list = this.tables.has(table) ? table : core in CORE_LISTS && core;
        if (list) visit({ list, index: Number(index), field, isPointer: true }, holder, key);
      }
    });
  }
}

function surveyNumbers(
  json: Gltf,
  lists: readonly string[],
): Map<string, { field: Field; values: number[] }> {
  const fields = new Map<string, { field: Field; values: number[] }>();
  const note = (holder: Record<string, unknown>, name: string, field: Field): void => {
    const value = holder[name];
    if (typeof value !== "number") return;
    const key = keyOf(field);
    if (!fields.has(key)) fields.set(key, { field, values: [] });
    fields.get(key)?.values.push(value);
  };
  for (const list of [...Object.keys(CORE_LISTS), "scenes", ...lists]) {
    for (const item of itemsOf(json, list)) visitFields(item, list, note);
  }
  visitFields({ extensions: json.extensions, asset: json.asset }, "root", note);
  return fields;
}

function keyOf({ owner, extension, keys }: Field): string {
  // An extension's list is reached both entry by entry and as a part of the file's own extensions.
  return `${owner.includes("/") ? "root" : owner} ${extension} ${keys.join(".")}`;
}
