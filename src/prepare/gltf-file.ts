import { corrupt, messageOf } from "../util/errors.js";
import type { GltfJson } from "./gltf-json.js";

export interface GltfFile {
  readonly json: GltfJson;
  readonly bin: Uint8Array | undefined;
}

const GLB_MAGIC = 0x46546c67;
const BIN_CHUNK = 0x004e4942;

/** Splits a `.glb` or `.gltf` into its JSON and its binary chunk. Throws the code `corrupt`. */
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
    const json = JSON.parse(decodeText(text)) as GltfJson;
    if (!json.asset) throw new Error("it is not glTF");
    return { json, bin };
  } catch (cause) {
    // The JSON parser quotes the file, line breaks included.
    throw corrupt(url, messageOf(cause).replace(/\s+/g, " "), cause);
  }
}

/** Whether a file that starts with these bytes can be a model. */
export function startsLikeGltf(bytes: Uint8Array): boolean {
  return /^(glTF|\s*\{|\s{0,64}$)/.test(decodeText(bytes.subarray(0, 64)));
}

/** Babylon reads a .gltf as the browser reads text, by its byte-order mark. */
function decodeText(bytes: Uint8Array): string {
  return new TextDecoder({ 0xff: "utf-16le", 0xfe: "utf-16be" }[bytes[0]]).decode(bytes);
}
