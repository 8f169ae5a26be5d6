import type { Accessors } from "./accessors.js";
import type { Attributes, Gltf, Primitive } from "./gltf.js";

/**
 * Gives a primitive its own vertices if it indexes a small part of some that other meshes use too.
 * Otherwise each tile of a terrain would bring the whole terrain into its model.
 */
export function separateSharedVertices(json: Gltf, accessors: Accessors): void {
  const users = new Map<string, Map<Primitive, object>>();
  for (const mesh of json.meshes ?? []) {
    for (const primitive of mesh.primitives ?? []) {
      const { bufferView, byteOffset = 0 } = json.accessors?.[primitive.attributes?.POSITION] ?? {};
      // Another extension, such as Draco or outlines, may count on the numbers of the vertices.
      const extensions = Object.keys(primitive.extensions ?? {});
      if (extensions.some((name) => name !== "KHR_materials_variants")) continue;
      if (bufferView === undefined || primitive.indices === undefined) continue;
      const key = `${bufferView} ${byteOffset}`;
      users.set(key, (users.get(key) ?? new Map<Primitive, object>()).set(primitive, mesh));
    }
  }
  for (const meshes of users.values()) {
    if (new Set(meshes.values()).size < 2) continue;
    for (const primitive of meshes.keys()) separate(primitive, accessors);
  }
}

function separate(primitive: Primitive, accessors: Accessors): void {
  const index = primitive.indices as number;
  const indices = accessors.components(index);
  const used = Uint32Array.from(new Set(indices)).sort();
  const { count } = accessors.at(primitive.attributes.POSITION);
  if (used.length === 0 || used.length > 0.75 * count || used[used.length - 1] >= count) return;

  const pick = (attributes: Attributes): Attributes =>
    Object.fromEntries(
      Object.entries(attributes).map(([name, from]) => [name, accessors.pick(from, used, true)]),
    );
  primitive.attributes = pick(primitive.attributes);
  primitive.targets &&= primitive.targets.map(pick);

  const numbers = new Map(Array.from(used, (vertex, at) => [vertex, at]));
  const renumbered = Uint32Array.from(indices, (vertex) => numbers.get(vertex) ?? 0);
  const isShort = used.length < 0xffff;
  primitive.indices = accessors.add(
    { ...accessors.at(index), componentType: isShort ? 5123 : 5125 },
    new Uint8Array((isShort ? Uint16Array.from(renumbered) : renumbered).buffer),
  );
}
