import { itemOf, meshoptOf, type GltfJson } from "./gltf-json.js";
import { animationViews, geometryViews, sceneGraphOf, type SceneGraph } from "./scene-graph.js";

/** What decides which of a model's files a loader asks for. */
export interface LoaderProfile {
  /** The glTF extensions that it knows. */
  readonly extensions: readonly string[];
  readonly loadsMaterials: boolean;
}

/** The URI of each external file, with the least number of bytes that it must have. */
export type Dependencies = Map<string, number>;

/**
 * The files that a loader is sure to ask for, so that they can be downloaded before it runs.
 * Whatever else it asks for is downloaded then.
 */
export function predictDependencies(json: GltfJson, profile: LoaderProfile): Dependencies {
  const dependencies: Dependencies = new Map();
  const isActive = (name: string): boolean =>
    profile.extensions.includes(name) && !!json.extensionsUsed?.includes(name);
  const graph = sceneGraphOf(json);
  const images = profile.loadsMaterials ? imagesOf(json, graph, isActive) : [];
  const views = [
    ...geometryViews(json, graph),
    ...animationViews(json),
    ...images.flatMap(({ bufferView }) => bufferView ?? []),
  ];
  for (const index of views) {
    const view = itemOf(json.bufferViews, index);
    const { buffer, byteOffset = 0, byteLength } = meshoptOf(view) ?? view;
    add(dependencies, json.buffers?.[buffer]?.uri, byteOffset + byteLength);
  }
  for (const { uri } of [...images, ...soundsAndProfiles(json, isActive)]) add(dependencies, uri);
  return dependencies;
}

/**
 * The files behind a manifest's version, in the order of their hashing. `optional` ones count only
 * if they exist, and the first manifests left them out.
 */
export function versionedFiles(json: GltfJson): { required: Dependencies; optional: string[] } {
  const required: Dependencies = new Map();
  const optional: Dependencies = new Map();
  if (parseInt(json.asset.version) !== 2) return { required, optional: [] };
  for (const { uri, byteLength, extensions } of json.buffers ?? []) {
    // Meshopt's uncompressed fallback is for other loaders.
    if (!Object.values(extensions ?? {}).some((other) => other?.fallback)) {
      add(required, uri, byteLength);
    }
  }
  for (const texture of json.textures ?? []) {
    add(required, json.images?.[sourceOf(texture, () => true) ?? -1]?.uri);
    add(optional, json.images?.[texture.source ?? -1]?.uri);
  }
  for (const { uri } of soundsAndProfiles(json, () => true)) add(optional, uri);
  return { required, optional: [...optional.keys()].filter((uri) => !required.has(uri)) };
}

function add(dependencies: Dependencies, uri: unknown, leastBytes = 1): void {
  if (typeof uri !== "string" || !uri || uri.startsWith("data:")) return;
  dependencies.set(uri, Math.max(leastBytes, dependencies.get(uri) ?? 0));
}

type IsActive = (extension: string) => boolean;

function imagesOf(
  json: GltfJson,
  { primitives }: SceneGraph,
  isActive: IsActive,
): NonNullable<GltfJson["images"]> {
  const textures = new Set<number>();
  const visit = (object: object): void => {
    for (const [key, value] of Object.entries(object) as [string, { index?: number } | null][]) {
      if (typeof value !== "object" || !value || key === "extras") continue;
      if (key.endsWith("Texture") && value.index !== undefined) textures.add(value.index);
      else if (!/^[A-Z\d]+_/.test(key) || isActive(key)) visit(value);
    }
  };
  const materials = primitives.flatMap(({ material, extensions }) => {
    const variants = isActive(VARIANTS) ? (extensions?.[VARIANTS]?.mappings ?? []) : [];
    return [material, ...(variants as { material: number }[]).map((other) => other.material)];
  });
  for (const index of new Set(materials)) visit(json.materials?.[index ?? -1] ?? {});
  return [...textures].flatMap(
    (index) => json.images?.[sourceOf(json.textures?.[index] ?? {}, isActive) ?? -1] ?? [],
  );
}

const VARIANTS = "KHR_materials_variants";

/** An extension's image replaces the fallback. */
function sourceOf(
  { source, extensions = {} }: NonNullable<GltfJson["textures"]>[number],
  isActive: IsActive,
): number | undefined {
  const name = Object.keys(extensions).find(
    (name) => isActive(name) && extensions[name]?.source !== undefined,
  );
  return name === undefined ? source : (extensions[name]?.source as number);
}

function soundsAndProfiles({ extensions }: GltfJson, isActive: IsActive): { uri?: string }[] {
  return Object.entries({ MSFT_audio_emitter: "clips", EXT_lights_ies: "lights" }).flatMap(
    ([name, list]) => (isActive(name) && (extensions?.[name]?.[list] as { uri?: string }[])) || [],
  );
}
