// A level's JSON as it was written. Whatever these types do not name is carried through untouched.

export type Warn = (message: string) => void;

/** An entry of one of a file's lists. */
export interface Item {
  name?: string;
  extras?: unknown;
  extensions?: Record<string, Item | undefined>;
  [member: string]: unknown;
}

export interface Node extends Item {
  children?: number[];
  mesh?: number;
  matrix?: number[];
  translation?: number[];
  rotation?: number[];
  scale?: number[];
}

/** Accessors, by the name of the attribute. */
export type Attributes = Record<string, number>;

export interface Primitive extends Item {
  attributes: Attributes;
  indices?: number;
  targets?: Attributes[];
}

export interface Slice extends Item {
  bufferView?: number;
  byteOffset?: number;
}

export interface Accessor extends Slice {
  componentType: number;
  normalized?: boolean;
  count: number;
  type: string;
  min?: number[];
  max?: number[];
  sparse?: { count: number; indices: Slice & { componentType: number }; values: Slice };
}

export interface View extends Item {
  buffer: number;
  byteOffset?: number;
  byteLength: number;
  byteStride?: number;
}

export interface Resource extends Slice {
  uri?: string;
  mimeType?: string;
}

export interface Gltf extends Item {
  asset: Item & { version: string };
  scene?: number;
  scenes?: (Item & { nodes?: number[] })[];
  nodes?: Node[];
  meshes?: (Item & { primitives?: Primitive[] })[];
  accessors?: Accessor[];
  bufferViews?: View[];
  buffers?: Resource[];
  images?: Resource[];
  extensionsUsed?: string[];
  extensionsRequired?: string[];
}

/** Marks the models that the command made, which are the only ones that it replaces. */
export const GENERATOR = "questcache level";
export const INSTANCING = "EXT_mesh_gpu_instancing";

/** The lists that a model takes entries from, each with the word for one entry. */
export const CORE_LISTS: Readonly<Record<string, string>> = {
  nodes: "node",
  meshes: "mesh",
  materials: "material",
  textures: "texture",
  images: "image",
  samplers: "sampler",
  skins: "skin",
  cameras: "camera",
  animations: "animation",
  accessors: "accessor",
  bufferViews: "bufferView",
};

/** `list` is a core list such as `meshes`, or an extension's, such as `OMI_collider/colliders`. */
export function itemsOf(json: Gltf, list: string): Item[] {
  const [first, member] = list.split("/");
  const items = member === undefined ? json[first] : json.extensions?.[first]?.[member];
  return Array.isArray(items) ? (items as Item[]) : [];
}

/** Identifies an entry, as in `meshes/3`. */
export function idOf(list: string, index: number): string {
  return `${list}/${index}`;
}

export function parseId(id: string): [list: string, index: number] {
  const slash = id.lastIndexOf("/");
  return [id.slice(0, slash), Number(id.slice(slash + 1))];
}

/** Babylon names an unnamed entry by its index, which is another in a model than in the level. */
export function nameOf(json: Gltf, list: string, index: number): string {
  const word = list === "skins" ? "skeleton" : (CORE_LISTS[list] ?? `${list} `);
  return String(itemsOf(json, list)[index]?.name || `${word}${index}`);
}

export function isObject(value: unknown): value is Item {
  return typeof value === "object" && value !== null && !Array.isArray(value);
}

/** The first few names, quoted, for a message. */
export function listed(names: readonly string[]): string {
  const shown = names.slice(0, 3).map((name) => JSON.stringify(name));
  return shown.join(", ") + (names.length > 3 ? ` and ${names.length - 3} more` : "");
}
