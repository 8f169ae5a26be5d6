import { messageOf, QuestCacheError } from "../core/errors.js";

interface Json {
  asset: { version: string };
  buffers?: {
    uri?: string;
    byteLength: number;
    extensions?: Record<string, { fallback?: boolean }>;
  }[];
  images?: { uri?: string }[];
  textures?: { source?: number; extensions?: Record<string, { source?: number }> }[];
  cameras?: unknown[];
  extensionsUsed?: string[];
}

/** A model file, opened just far enough to see that it is whole and what else it needs. */
export interface GltfFile {
  readonly json: Json;
  readonly bin: Uint8Array | undefined;
  /** The URI of each external file, with the least number of bytes it must have. */
  readonly dependencies: ReadonlyMap<string, number>;
}

const GLB_MAGIC = 0x46546c67;
const BIN_CHUNK = 0x004e4942;

export function openGltf(url: string, data: ArrayBuffer): GltfFile {
  try {
    if (data.byteLength < 12) throw new Error(`it has only ${data.byteLength} bytes`);
    const view = new DataView(data);
    let text = new Uint8Array(data);
    let bin: Uint8Array | undefined;
    if (view.getUint32(0, true) === GLB_MAGIC) {
      const length = view.getUint32(8, true);
      if (length > data.byteLength) throw new Error(`it has ${data.byteLength} of ${length} bytes`);
      text = new Uint8Array(data, 20, view.getUint32(12, true));
      const chunked = view.getUint32(4, true) > 1;
      if (!chunked) bin = new Uint8Array(data, 20 + text.length);
      for (let at = 20 + text.length; chunked && at < length; at += 8 + view.getUint32(at, true)) {
        if (view.getUint32(at + 4, true) !== BIN_CHUNK) continue;
        bin = new Uint8Array(data, at + 8, view.getUint32(at, true));
      }
    }
    // Babylon reads a .gltf as the browser reads text, by its byte-order mark.
    const encoding = { 0xff: "utf-16le", 0xfe: "utf-16be" }[text[0]];
    const json = JSON.parse(new TextDecoder(encoding).decode(text)) as Json;
    if (!json.asset) throw new Error("it is not glTF");
    return { json, bin, dependencies: dependenciesOf(json) };
  } catch (cause) {
    throw corrupt(url, messageOf(cause), cause);
  }
}

export function corrupt(url: string, reason: string, cause?: unknown): QuestCacheError {
  return new QuestCacheError("corrupt", `${url} is corrupt: ${reason}.`, { url, cause });
}

function dependenciesOf({ asset, buffers, images, textures }: Json): Map<string, number> {
  const dependencies = new Map<string, number>();
  const add = (uri: string | undefined, bytes: number): void => {
    if (uri && !uri.startsWith("data:")) dependencies.set(uri, bytes);
  };
  if (parseInt(asset.version) !== 2) return dependencies;
  for (const { uri, byteLength, extensions } of buffers ?? []) {
    // Meshopt's uncompressed fallback is for other loaders.
    if (!Object.values(extensions ?? {}).some(({ fallback }) => fallback)) add(uri, byteLength);
  }
  for (const { source, extensions } of textures ?? []) {
    // An extension's image replaces the fallback, which the loader then never asks for.
    const better = Object.values(extensions ?? {}).find((other) => other.source !== undefined);
    add(images?.[better?.source ?? source ?? -1]?.uri, 1);
  }
  return dependencies;
}
