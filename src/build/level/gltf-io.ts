import { Format, GLB_BUFFER, NodeIO, type Document } from "@gltf-transform/core";
import { ALL_EXTENSIONS } from "@gltf-transform/extensions";
import draco from "draco3dgltf";
import { MeshoptDecoder, MeshoptEncoder } from "meshoptimizer";
import { join } from "../../util/chunks.js";
import { warn } from "../terminal.js";

const CHUNK = { json: 0x4e4f534a, bin: 0x004e4942 };
const GLB_MAGIC = 0x46546c67;

/** Reads and writes every extension that glTF-Transform knows, compressed geometry included. */
export async function createIo(): Promise<NodeIO> {
  await Promise.all([MeshoptDecoder.ready, MeshoptEncoder.ready]);
  const ignore = (): void => {};
  return new NodeIO()
    .setLogger({ debug: ignore, info: ignore, warn, error: warn })
    .registerExtensions(ALL_EXTENSIONS)
    .registerDependencies({
      "draco3d.decoder": await draco.createDecoderModule(),
      "draco3d.encoder": await draco.createEncoderModule(),
      "meshopt.decoder": MeshoptDecoder,
      "meshopt.encoder": MeshoptEncoder,
    });
}

/** A GLB whose images stay outside it, at their URIs, so that models can share them. */
export async function toGlb(io: NodeIO, document: Document): Promise<Uint8Array> {
  const { json, resources } = await io.writeJSON(document, { format: Format.GLTF });
  const [buffer] = json.buffers ?? [];
  const bin = resources[buffer?.uri ?? GLB_BUFFER];
  delete buffer?.uri;
  const words = (...values: number[]): Uint8Array =>
    new Uint8Array(Uint32Array.from(values).buffer);
  const chunk = (type: number, bytes: Uint8Array, filler: number): Uint8Array => {
    const padding = new Uint8Array(-bytes.length & 3).fill(filler);
    return join([words(bytes.length + padding.length, type), bytes, padding]);
  };
  const text = chunk(CHUNK.json, new TextEncoder().encode(JSON.stringify(json)), 32);
  const body = bin ? join([text, chunk(CHUNK.bin, bin, 0)]) : text;
  return join([words(GLB_MAGIC, 2, 12 + body.length), body]);
}
