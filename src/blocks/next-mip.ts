import type { RgbaImage } from "./block-format.js";

/** Linear light is held in this many steps, enough to tell the darkest sRGB values apart. */
const STEPS = 16_383;

let toLinear: Float32Array | undefined;
let toSrgb: Uint8Array | undefined;

export function linearLight(srgb: number): number {
  return srgb <= 0.04045 ? srgb / 12.92 : ((srgb + 0.055) / 1.055) ** 2.4;
}

/**
 * Halves an image as `generateMipmap` does: one bilinear sample at each new texel's centre, which
 * is a box filter along an even side. Alpha does not weigh the colours.
 */
export function nextMip(image: RgbaImage, srgb: boolean): RgbaImage {
  const linear = (toLinear ??= new Float32Array(256).map(
    (_, value) => STEPS * linearLight(value / 255),
  ));
  const encoded = (toSrgb ??= new Uint8Array(STEPS + 1).map((_, step) => {
    const x = step / STEPS;
    return 0.5 + 255 * (x <= 0.0031308 ? x * 12.92 : 1.055 * x ** (1 / 2.4) - 0.055);
  }));
  const source = image.data;
  const width = image.width >> 1 || 1;
  const height = image.height >> 1 || 1;
  const right = image.width > 1 ? 4 : 0;
  const down = image.height > 1 ? 4 * image.width : 0;
  const data = new Uint8Array(4 * width * height);
  let written = 0;
  for (let y = 0; y < height; y++) {
    const top = ((y + 0.5) * image.height) / height - 0.5;
    const v = top - (top | 0);
    for (let x = 0; x < width; x++) {
      const left = ((x + 0.5) * image.width) / width - 0.5;
      const u = left - (left | 0);
      const w3 = u * v;
      const w2 = v - w3;
      const w1 = u - w3;
      const w0 = 1 - u - w2;
      for (let c = 0, at = 4 * ((top | 0) * image.width + (left | 0)); c < 4; c++, at++) {
        const s0 = source[at];
        const s1 = source[at + right];
        const s2 = source[at + down];
        const s3 = source[at + down + right];
        data[written++] =
          srgb && c < 3
            ? encoded[
                (linear[s0] * w0 + linear[s1] * w1 + linear[s2] * w2 + linear[s3] * w3 + 0.5) | 0
              ]
            : s0 * w0 + s1 * w1 + s2 * w2 + s3 * w3 + 0.5;
      }
    }
  }
  return { data, width, height };
}
