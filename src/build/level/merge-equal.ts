import { ImageUtils, type Accessor, type Document, type Property } from "@gltf-transform/core";
import { createHash } from "node:crypto";

const NOT_CONTENT = new Set(["name", "uri", "buffer"]);

/**
 * Makes one of equal textures, accessors, materials and meshes, which editors export once for each
 * object that was not linked. Each texture gets a URI that comes from its content alone.
 */
export function mergeEqual(document: Document): void {
  const root = document.getRoot();
  merge(root.listTextures(), (texture) => {
    const ending = ImageUtils.mimeTypeToExtension(texture.getMimeType()).replace(/[^a-z\d]/g, "");
    return texture.setURI(`textures/${hashOf(texture.getImage())}.${ending || "png"}`).getURI();
  });
  const hashes = new Map<Accessor | null, string>();
  merge(root.listAccessors(), (accessor) => {
    hashes.set(accessor, hashOf(accessor.getArray()));
    return `${hashes.get(accessor)} ${usesOf(accessor)}`;
  });
  merge(
    root.listMaterials(),
    (material) =>
      `${material.getBaseColorFactor().join()} ${material.getBaseColorTexture()?.getURI()}`,
  );
  merge(root.listMeshes(), (mesh) =>
    mesh
      .listPrimitives()
      .map((part) => hashes.get(part.getAttribute("POSITION")))
      .join(),
  );
}

/** Only properties with the same key are compared. */
function merge<T extends Property>(properties: readonly T[], keyOf: (property: T) => string): void {
  const kept = new Map<string, T[]>();
  for (const property of properties) {
    const key = keyOf(property);
    const alike = kept.get(key) ?? [];
    const equal = alike.find((other) => other.equals(property, NOT_CONTENT));
    if (!equal) {
      kept.set(key, [...alike, property]);
      continue;
    }
    for (const parent of property.listParents()) {
      if (parent.propertyType !== "Root") parent.swap(property, equal);
    }
  }
}

/** One buffer view cannot hold both indices and vertices, or both of these and keys. */
function usesOf(accessor: Accessor): string {
  const edges = accessor.getGraph().listParentEdges(accessor);
  return [...new Set(edges.map((edge) => edge.getName()))].sort().join();
}

function hashOf(data: NodeJS.ArrayBufferView | null): string {
  return createHash("sha256")
    .update(data ?? "")
    .digest("hex")
    .slice(0, 16);
}
