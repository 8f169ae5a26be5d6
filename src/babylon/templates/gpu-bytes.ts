import type { DataBuffer } from "@babylonjs/core/Buffers/dataBuffer.js";
import type { InternalTexture } from "@babylonjs/core/Materials/Textures/internalTexture.js";
import type { Part } from "../../core/backend.js";
import { poseTextures, type Contents } from "../contents.js";

const RGB = 4;
const FLOAT = 1;
/** Babylon's own formats are small numbers; a compressed one is its WebGL constant. */
const FIRST_COMPRESSED = 0x8000;
/** DXT1, ETC1, ETC2 without alpha, and PVRTC. The other compressed formats take a byte a pixel. */
const HALF_BYTE_FORMATS = [33776, 33777, 35916, 35917, 36196, 37492, 37493, 35840, 35842];

/** What the contents take on the GPU. Images have keys, so that a shared one is charged once. */
export function measure(contents: Contents): Part[] {
  const buffers = new Map<DataBuffer | null, number>();
  for (const geometry of contents.geometries) {
    for (const vertices of Object.values(geometry.getVertexBuffers() ?? {})) {
      buffers.set(vertices.getBuffer(), vertices.getBuffer()?.capacity ?? 0);
    }
    const indices = geometry.getIndexBuffer();
    buffers.set(indices, geometry.getTotalIndices() * (indices?.is32Bits ? 4 : 2));
  }
  let bytes = poseBytes(contents);
  for (const size of buffers.values()) bytes += size;

  const images = new Map<string, number>();
  for (const texture of contents.textures) {
    const image = texture.getInternalTexture();
    if (!image) continue;
    const variant = [image.url || image.uniqueId, image.samplingMode, image._useSRGBBuffer];
    images.set(variant.join(), textureBytes(image));
  }
  return [{ bytes }, ...Array.from(images, ([key, bytes]) => ({ key, bytes }))];
}

/** What each copy adds to its template. */
export function poseBytes(contents: Contents): number {
  let bytes = 0;
  for (const texture of poseTextures(contents)) {
    const image = texture.getInternalTexture();
    if (image) bytes += textureBytes(image);
  }
  return bytes;
}

function textureBytes(image: InternalTexture): number {
  const { format, type, depth, generateMipMaps } = image;
  // The KTX2 fallback leaves `width` and `height` at the size of the last mip.
  let width = Math.max(image.width, image.baseWidth);
  let height = Math.max(image.height, image.baseHeight);
  let pixels = width * height;
  while (generateMipMaps && width * height > 1) {
    width = Math.max(1, width >> 1);
    height = Math.max(1, height >> 1);
    pixels += width * height;
  }
  let pixelBytes = (format === RGB ? 3 : 4) * (type === FLOAT ? 4 : 1);
  if (format >= FIRST_COMPRESSED) pixelBytes = HALF_BYTE_FORMATS.includes(format) ? 0.5 : 1;
  return Math.ceil(pixels * pixelBytes * (depth || 1));
}
