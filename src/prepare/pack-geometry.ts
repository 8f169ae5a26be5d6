import { checkAccessor, type ViewReader } from "./accessors.js";
import type { Decoders } from "./buffer-views.js";
import { dracoOf, itemOf, type Accessor, type BufferView, type GltfJson } from "./gltf-json.js";
import type { ArrayRange, DracoMesh, PreparedModel } from "./prepared-model.js";
import type { SceneGraph } from "./scene-graph.js";
import { Sections } from "./sections.js";

/** Rewrites the JSON so that it lists only the scene's geometry, in one uncompressed buffer. */
export async function packGeometry(
  json: GltfJson,
  graph: SceneGraph,
  read: ViewReader,
  decoders: Decoders,
): Promise<Pick<PreparedModel, "geometry" | "dracoMeshes">> {
  const sections = new Sections();
  const views: BufferView[] = [];
  const accessors: Accessor[] = [];
  const addView = (bytes: Uint8Array, byteStride?: number): number =>
    views.push({
      buffer: 0,
      byteOffset: sections.add(bytes),
      byteLength: bytes.length,
      byteStride,
    }) - 1;
  // Views stay whole, because the loader makes one GPU buffer of each.
  const keepView = once((index) =>
    addView(read(index), itemOf(json.bufferViews, index).byteStride),
  );
  const keepAccessor = once((index) => {
    const accessor = structuredClone(itemOf(json.accessors, index));
    checkAccessor(json, accessor, read);
    for (const owner of [accessor, accessor.sparse?.indices, accessor.sparse?.values]) {
      if (owner?.bufferView !== undefined) owner.bufferView = keepView(owner.bufferView);
    }
    return accessors.push(accessor) - 1;
  });
  for (const [owner, key] of graph.accessorFields) owner[key] = keepAccessor(owner[key]);

  const compressed = graph.primitives.flatMap((primitive) => dracoOf(primitive) ?? []);
  const distinct = [...new Map(compressed.map((draco) => [draco.bufferView, draco])).values()];
  const jobs = distinct.map(({ bufferView, attributes }) => ({
    bytes: read(bufferView).slice(),
    ids: Object.values(attributes),
  }));
  const dracoMeshes: Record<number, DracoMesh> = {};
  const placeholders = new Map<number, number>();
  const rangeOf = (array: ArrayBufferView): ArrayRange => ({
    type: array.constructor.name as ArrayRange["type"],
    offset: sections.add(array),
    length: (array as Uint8Array).length,
  });
  (jobs.length > 0 ? await decoders.decodeDraco(jobs) : []).forEach((mesh, index) => {
    const offset = sections.byteLength;
    placeholders.set(distinct[index].bufferView, addView(new Uint8Array(1)));
    dracoMeshes[offset] = {
      totalVertices: mesh.totalVertices,
      indices: mesh.indices && rangeOf(mesh.indices),
      attributes: mesh.attributes.map((attribute) => ({
        ...attribute,
        data: rangeOf(attribute.data),
      })),
    };
  });
  for (const draco of compressed) draco.bufferView = placeholders.get(draco.bufferView) ?? -1;

  // What is not in the scene would name accessors that are gone.
  json.meshes &&= json.meshes.map((mesh, index) => (graph.meshes.has(index) ? mesh : {}));
  json.skins &&= json.skins.map((skin, index) => (graph.skins.has(index) ? skin : {}));
  json.accessors = accessors;
  json.bufferViews = views;
  json.buffers = [{ byteLength: sections.byteLength }];
  return { geometry: sections.join(), dracoMeshes };
}

function once(renumber: (index: number) => number): (index: number) => number {
  const known = new Map<number, number>();
  return (index) => {
    if (!known.has(index)) known.set(index, renumber(index));
    return known.get(index) as number;
  };
}
