// What is left of a level once its objects are taken out: the model that is always loaded.
import type { Selection } from "./extractor.js";
import { isKnown } from "./fields.js";
import type { Division } from "./find-objects.js";
import { CORE_LISTS, idOf, itemsOf, listed, nameOf } from "./gltf.js";
import type { Gltf, Item, Warn } from "./gltf.js";
import type { References } from "./references.js";

/** The members of a file that each model gets anew. */
const REBUILT = ["scene", "scenes", "buffers", "extensionsUsed", "extensionsRequired"];

/** Undefined if nothing is left. `taken` has the entries that the objects' models have. */
export function selectRemainder(
  json: Gltf,
  scene: Item,
  { roots, remains }: Division,
  references: References,
  taken: ReadonlySet<string>,
): Selection | undefined {
  const own = Object.entries(json).filter(([key]) => !(key in CORE_LISTS || REBUILT.includes(key)));
  const extensions = withoutTables(json, references);
  const scenes = [{ ...scene, nodes: roots.length > 0 ? roots : undefined }];
  const root = { ...Object.fromEntries(own), asset: json.asset, extensions, scene: 0, scenes };
  const entries = ["animations", ...references.tables]
    .flatMap((list) => itemsOf(json, list).map((_, index) => idOf(list, index)))
    .filter((id) => !taken.has(id));
  const hasData =
    own.some(([key]) => key !== "asset" && key !== "extensions") ||
    Object.keys(scene).some((key) => key !== "name" && key !== "nodes") ||
    Object.values(extensions ?? {}).some((content) => Object.keys(content ?? {}).length > 0) ||
    (json.asset.extras ?? json.asset.extensions) !== undefined;
  if (roots.length + entries.length === 0 && !hasData) return undefined;
  const keepsNodeIndices = references.unknownFields.some(({ list }) => !list || list === "nodes");
  return { root, nodes: remains, entries, keepsNodeIndices };
}

/** The whole level under its own indices, for an extension that computes indices as it runs. */
export function selectAll(json: Gltf, references: References): Selection {
  const lists = [...Object.keys(CORE_LISTS), ...references.tables];
  const own = Object.entries(json).filter(([key]) => !(key in CORE_LISTS || key === "buffers"));
  const entries = lists
    .filter((list) => list !== "bufferViews")
    .flatMap((list) => itemsOf(json, list).map((_, index) => idOf(list, index)));
  const extensions = withoutTables(json, references);
  const root = { ...Object.fromEntries(own), asset: json.asset, extensions };
  return { root, nodes: new Map(), entries };
}

/** What an object's model needs of an extension's data at the top of the file, beside its tables. */
export function settingsOf(json: Gltf, references: References): Map<string, Item> {
  const settings = new Map<string, Item>();
  for (const [name, content] of Object.entries(withoutTables(json, references) ?? {})) {
    const isNeeded = references.unknownFields.some(
      ({ extension, list }) => extension === name && !list,
    );
    const members = Object.entries(content ?? {}).filter(
      ([member, value]) =>
        references.within({ extensions: { [name]: { [member]: value } } }, "root").length === 0 &&
        (isKnown(name) || isNeeded || JSON.stringify(value).length < 1024),
    );
    if (members.length > 0) settings.set(name, Object.fromEntries(members));
  }
  return settings;
}

/** Names what no model has. */
export function warnOfUnused(
  json: Gltf,
  scene: Item,
  isTaken: (id: string) => boolean,
  warn: Warn,
): void {
  const others = (json.scenes ?? []).flatMap((other, index) =>
    other === scene ? [] : String(other?.name ?? `scene${index}`),
  );
  if (others.length > 0) {
    warn(`Only the default scene is split. These scenes will be missing: ${listed(others)}.`);
  }
  for (const list of ["nodes", "meshes", "materials", "images", "cameras"]) {
    const unused = [...itemsOf(json, list).keys()].filter((index) => !isTaken(idOf(list, index)));
    if (unused.length === 0) continue;
    const names = listed(unused.map((index) => nameOf(json, list, index)));
    warn(`The scene does not use these ${list}, so the game will not find them: ${names}.`);
  }
}

function withoutTables(json: Gltf, { tables }: References): Gltf["extensions"] {
  if (!json.extensions) return undefined;
  const entries = Object.entries(json.extensions).map(([name, content]) => {
    if (!(content instanceof Object) || Array.isArray(content)) return [name, content];
    const members = Object.entries(content).filter(([member]) => !tables.has(`${name}/${member}`));
    return [name, Object.fromEntries(members)];
  });
  return Object.fromEntries(entries) as Gltf["extensions"];
}
