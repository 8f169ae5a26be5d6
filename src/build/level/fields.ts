// glTF refers to everything by index, and an index looks like any other number. This file says
// which numbers are indices, from the specification where it can and from their names elsewhere.
import { CORE_LISTS, isObject, itemsOf, type Gltf } from "./gltf.js";

/** Where a value lies in an entry, leaving out positions in arrays. */
export interface Field {
  /** The entry's list, or `root` for the file itself. */
  readonly owner: string;
  /** The innermost extension around the value. */
  readonly extension: string | undefined;
  /** From that extension, or else from the entry. */
  readonly keys: readonly string[];
}

type Visit = (holder: Record<string, unknown>, key: string, field: Field) => void;

const CORE_FIELDS: Readonly<Record<string, string | undefined>> = {
  "scenes.nodes": "nodes",
  "nodes.children": "nodes",
  "nodes.mesh": "meshes",
  "nodes.skin": "skins",
  "nodes.camera": "cameras",
  "meshes.primitives.indices": "accessors",
  "meshes.primitives.material": "materials",
  "skins.joints": "nodes",
  "skins.skeleton": "nodes",
  "skins.inverseBindMatrices": "accessors",
  "animations.channels.target.node": "nodes",
  "animations.samplers.input": "accessors",
  "animations.samplers.output": "accessors",
  "textures.source": "images",
  "textures.sampler": "samplers",
};

/** Extensions in which every index has a name that `listOf` understands. */
const KNOWN = new RegExp(
  [
    "^KHR_(materials|texture|lights|node|mesh|physics|xmp|draco|meshopt|audio|gaussian)_",
    "^KHR_(animation_pointer|implicit_shapes|audio)$",
    "^EXT_(texture_|lights_|meshopt_|mesh_gpu_instancing)",
    "^MSFT_(lod|audio_emitter|texture_dds|minecraftMesh|sRGBFactors)$",
    "^OMI_(collider|physics_(body|shape|joint))$",
    "^MOZ_(hubs_components|lightmap|texture_rgbe)$",
  ].join("|"),
);

export function isKnown(extension: string): boolean {
  return KNOWN.test(extension);
}

/** Visits every number and string of an entry, except in `extras`, which are the game's own. */
export function visitFields(item: unknown, owner: string, visit: Visit): void {
  function walk(holder: Record<string, unknown>, field: Field): void {
    for (const [key, value] of Object.entries(holder)) {
      if (key === "extras") continue;
      if (key === "extensions" && isObject(value)) {
        for (const [extension, content] of Object.entries(value)) {
          if (content instanceof Object) walk(content as never, { owner, extension, keys: [] });
        }
        continue;
      }
      // Hubs writes a reference as { __mhc_link_type: "texture", index: 0 }.
      const name = key === "index" ? ((holder["__mhc_link_type"] as string) ?? key) : key;
      const inner = Array.isArray(holder) ? field : { ...field, keys: [...field.keys, name] };
      if (value instanceof Object) walk(value as never, inner);
      else if (typeof value === "number" || typeof value === "string") visit(holder, key, inner);
    }
  }
  const [extension, member] = owner.split("/");
  const start = member ? { extension, keys: [member] } : { extension: undefined, keys: [] };
  if (item instanceof Object) walk(item as never, { owner, ...start });
}

/** The lists that extensions keep at the top of the file, such as `KHR_lights_punctual/lights`. */
export function extensionLists(json: Gltf): string[] {
  return Object.entries(json.extensions ?? {})
    .flatMap(([name, content]) => Object.keys(content ?? {}).map((member) => `${name}/${member}`))
    .filter((list) => isObject(itemsOf(json, list)[0]));
}

/** The list that a field's numbers are indices into, going by the field's name. */
export function listOf(field: Field, lists: readonly string[]): string | undefined {
  const { owner, extension, keys } = field;
  const [last = "", outer = ""] = keys.toReversed();
  if (!extension) {
    if (owner === "meshes" && /^(attributes|targets)$/.test(outer)) return "accessors";
    if (owner === "materials" && last === "index") return "textures";
    return CORE_FIELDS[[owner, ...keys].join(".")];
  }
  // Variants keep their numbers, and buffers are laid out anew.
  if (last === "variants" || owner === "bufferViews") return undefined;
  if (extension === "MSFT_lod") return last === "ids" ? owner : undefined;
  if (outer === "attributes") return owner === "nodes" ? "accessors" : undefined;
  if (owner === "textures" && last === "source") return "images";

  const name = (last === "index" ? outer : last).replace(
    /_?(Index|Indices|Ids?|_index|_ids?)$/,
    "",
  );
  const core = Object.keys(CORE_LISTS);
  const words = name.replace(/([a-z\d])([A-Z])/g, "$1_$2").toLowerCase();
  const isPlural = (list: string, of: string): boolean =>
    [of, `${of}s`, `${of}es`].includes(list.replace(/.*\//, "").toLowerCase());
  const own = lists.filter((list) => list.startsWith(`${extension}/`));
  const lastWord = words.replace(/.*[_-]/, "");
  return (
    [...own, ...core, ...lists].find((list) => isPlural(list, name.toLowerCase())) ??
    core.find((list) => isPlural(list, words.endsWith("buffer_view") ? "bufferview" : lastWord)) ??
    // A physics `joint` is one of `physicsJoints`.
    own.find((list) => lastWord && list.toLowerCase().endsWith(`${lastWord}s`)) ??
    (owner === "materials" && last === "index" ? "textures" : undefined)
  );
}
