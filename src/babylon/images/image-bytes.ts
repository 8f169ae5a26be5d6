import type { InternalTexture } from "@babylonjs/core/Materials/Textures/internalTexture.js";

const RGB = 4;
const FLOAT = 1;
/** Babylon's own formats are small numbers; a compressed one is its WebGL constant. */
const FIRST_COMPRESSED = 0x8000;
/** RGBA8, R8 and RG8, which a KTX2 decoder names when it falls back to plain pixels. */
const PLAIN_FORMATS: Record<number, number> = { 0x8058: 4, 0x8229: 1, 0x822b: 2 };
/** DXT1, ETC1, ETC2 without alpha, and PVRTC. The other compressed formats take a byte a pixel. */
const HALF_BYTE_FORMATS = [33776, 33777, 35916, 35917, 36196, 37492, 37493, 35840, 35842];
/** «KTX 20», as two little-endian words. */
const KTX2_MAGIC = [0x58544bab, 0xbb303220];

/** What a texture takes on the GPU. `file` is the encoded image that it came from. */
export function imageBytes(image: InternalTexture, file?: Uint8Array): number {
  const { format, type, depth } = image;
  let [width, height, levels] = [image.width, image.height, image.generateMipMaps ? Infinity : 1];
  // Babylon leaves a KTX2 image that was decoded to plain pixels with the size of its last mip.
  const header = file && file.length > 44 && new DataView(file.buffer, file.byteOffset, 44);
  if (header && KTX2_MAGIC.every((word, at) => header.getUint32(4 * at, true) === word)) {
    [width, height, levels] = [20, 24, 40].map((at) => header.getUint32(at, true) || 1);
  }
  const isCompressed = format >= FIRST_COMPRESSED && !PLAIN_FORMATS[format];
  const block = isCompressed ? 4 : 1;
  let pixels = 0;
  for (; levels > 0; levels--, width >>= 1, height >>= 1) {
    pixels += Math.ceil((width || 1) / block) * Math.ceil((height || 1) / block) * block * block;
    if (width <= 1 && height <= 1) break;
  }
  let pixelBytes = PLAIN_FORMATS[format] ?? (format === RGB ? 3 : 4) * (type === FLOAT ? 4 : 1);
  if (isCompressed) pixelBytes = HALF_BYTE_FORMATS.includes(format) ? 0.5 : 1;
  return pixels * pixelBytes * (depth || 1);
}
