import { dracoOf, itemOf } from "./gltf-json.js";
import type { Attributes, GltfJson, Primitive } from "./gltf-json.js";

/** What the default scene uses. A loader reads nothing else, so nothing else is fetched or kept. */
export interface SceneGraph {
  readonly nodes: ReadonlySet<number>;
  readonly meshes: ReadonlySet<number>;
  readonly skins: ReadonlySet<number>;
  readonly primitives: readonly Primitive[];
  /** Each field that names an accessor of geometry, as its owner and its key. */
  readonly accessorFields: readonly (readonly [owner: Attributes, key: string])[];
}

export function sceneGraphOf(json: GltfJson): SceneGraph {
  const nodes = new Set(json.scenes?.[json.scene ?? 0]?.nodes);
  const meshes = new Set<number>();
  const skins = new Set<number>();
  const accessorFields: [Attributes, string][] = [];
  const addFields = (owner: object | undefined, keys = Object.keys(owner ?? {})): void => {
    for (const key of keys)
      if (key in (owner as object)) accessorFields.push([owner as never, key]);
  };
  for (const index of nodes) {
    const { children, mesh, skin, extensions } = itemOf(json.nodes, index);
    for (const child of children ?? []) nodes.add(child);
    if (mesh !== undefined) meshes.add(mesh);
    if (skin !== undefined) skins.add(skin);
    addFields(extensions?.EXT_mesh_gpu_instancing?.attributes as Attributes | undefined);
  }
  for (const index of skins) addFields(itemOf(json.skins, index), ["inverseBindMatrices"]);
  const primitives = [...meshes].flatMap((index) => itemOf(json.meshes, index).primitives ?? []);
  for (const primitive of primitives) {
    addFields(primitive, ["indices"]);
    for (const attributes of [primitive.attributes, ...(primitive.targets ?? [])]) {
      addFields(attributes);
    }
  }
  return { nodes, meshes, skins, primitives, accessorFields };
}

/** The buffer views that hold the scene's geometry. */
export function geometryViews(json: GltfJson, graph: SceneGraph): number[] {
  return [
    ...viewsOf(
      json,
      graph.accessorFields.map(([owner, key]) => owner[key]),
    ),
    ...graph.primitives.flatMap((primitive) => dracoOf(primitive)?.bufferView ?? []),
  ];
}

export function animationViews(json: GltfJson): number[] {
  const samplers = json.animations?.flatMap(({ samplers }) => samplers) ?? [];
  return viewsOf(json, [
    ...samplers.map(({ input }) => input),
    ...samplers.map(({ output }) => output),
  ]);
}

function viewsOf(json: GltfJson, accessors: readonly number[]): number[] {
  const views = new Set<number>();
  for (const index of accessors) {
    const { bufferView, sparse } = itemOf(json.accessors, index);
    if (bufferView !== undefined) views.add(bufferView);
    if (sparse) views.add(sparse.indices.bufferView).add(sparse.values.bufferView);
  }
  return [...views];
}
