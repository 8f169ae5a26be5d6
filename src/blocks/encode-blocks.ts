import { astcFormat } from "./astc.js";
import { bc7Format } from "./bc7.js";
import type { BlockFormat, RgbaImage } from "./block-format.js";
import { encodeLevel } from "./encode-level.js";
import { Harm } from "./harm.js";
import { nextMip } from "./next-mip.js";

/** Stored blocks and smooth areas carry it. Raise it when the same image would get others, or none. */
export const BLOCKS_VERSION = 1;

export interface BlockOptions {
  /** ASTC has 4 x 4 LDR blocks. Either may be uploaded as its linear or its sRGB format. */
  readonly format: "astc" | "bc7";
  readonly mips: boolean;
  /** Averages mipmaps in linear light, as a GPU does for an sRGB texture. */
  readonly srgb: boolean;
}

const formats: { astc?: BlockFormat; bc7?: BlockFormat } = {};

/**
 * Turns an image of any size into GPU blocks: the largest level first, and with `mips` down to
 * 1 x 1. Returns nothing for an image that would suffer, and so should stay RGBA.
 */
export function encodeBlocks(
  image: RgbaImage,
  options: BlockOptions,
): { levels: Uint8Array[] } | undefined {
  const { data, width, height } = image;
  if (
    ![width, height].every((n) => Number.isInteger(n) && n > 0) ||
    data.length !== 4 * width * height
  ) {
    throw new RangeError(`${data.length} bytes are not an RGBA image of ${width} x ${height}`);
  }
  const format = formatOf(options.format);
  const harm = new Harm(image);
  const levels = [encodeLevel(image, format, harm.add)];
  if (harm.isVisible) return undefined;
  while (options.mips && image.width * image.height > 1) {
    image = nextMip(image, options.srgb);
    levels.push(encodeLevel(image, format));
  }
  return { levels };
}

/** The texels that a GPU would make of the image's blocks. Its sides are multiples of 4. */
export function decodedCopy(image: RgbaImage, format: BlockOptions["format"]): RgbaImage {
  const data = image.data.slice();
  encodeLevel(image, formatOf(format), ({ decoded }, left, top) => {
    for (let row = 0; row < 4; row++) {
      data.set(decoded.subarray(16 * row, 16 * row + 16), 4 * ((top + row) * image.width + left));
    }
  });
  return { ...image, data };
}

function formatOf(name: BlockOptions["format"]): BlockFormat {
  return (formats[name] ??= name === "astc" ? astcFormat() : bc7Format());
}
