import type { WebpOptions } from "sharp";
import { decode, differenceOf, loadSharp, resize, toWebp, type Pixels } from "./pixels.js";
import { MAX_ERROR } from "./tolerances.js";

export interface ImageSettings {
  readonly lossless: boolean;
  readonly maxTexture: number | undefined;
  /** Whether its channels are numbers, as in a normal map, and not a colour. */
  readonly isData: boolean;
  /** Whether it is sampled without filtering, as palettes and pixel art are. */
  readonly isUnfiltered: boolean;
}

export interface EncodedLevel {
  readonly width: number;
  readonly height: number;
  readonly format: string;
  readonly bytes: Uint8Array;
}

/** The longest side of the level that a first draw uses. */
const FIRST_SIDE = 128;
const MAX_WEBP_SIDE = 16_383;
/** A file of this size is not worth any error. */
const SMALL_FILE_BYTES = 32_000;
/** A new encoding replaces the original only if it is at most this share of it. */
const WORTHWHILE_SHARE = 0.8;
const FORMATS: Record<string, string> = { png: "png", jpeg: "jpeg", webp: "webp", heif: "avif" };
/** Tried in turn. Lossy WebP halves the resolution of colour, which some images cannot bear. */
const ENCODINGS: WebpOptions[] = [
  { quality: 85 },
  { quality: 95 },
  { nearLossless: true, quality: 40, effort: 2 },
];

/** An image's levels, smallest first. One that is left alone has only itself. */
export async function encodeImage(
  bytes: Uint8Array,
  settings: ImageSettings,
): Promise<{ levels: EncodedLevel[]; isCapped: boolean }> {
  const metadata = await (await loadSharp())(bytes).metadata();
  const { width, height, orientation = 1, pages = 1, space } = metadata;
  const format = FORMATS[metadata.format];
  if (!format) throw new Error(`it is ${metadata.format}, which glTF does not allow`);
  const original = { width, height, format, bytes };
  const cap = Math.min(settings.maxTexture ?? Infinity, MAX_WEBP_SIDE);
  // Browsers do not agree with sharp, or with each other, on how to show these.
  const isUnusual = orientation > 1 || pages > 1 || space === "cmyk";
  if (isUnusual || isPaletteOrSmall(original, settings)) {
    return { levels: [original], isCapped: false };
  }

  const levels: EncodedLevel[] = [];
  let pixels = await decode(bytes);
  const isCapped = Math.max(width, height) > (settings.maxTexture ?? Infinity);
  if (!isCapped) {
    const fitsWebp = Math.max(width, height) <= cap;
    levels.push(fitsWebp ? await fullLevel(pixels, settings, original) : original);
  }
  const sideOf = ({ width, height }: Pixels): number => Math.max(width, height);
  while (levels.length === 0 || sideOf(pixels) > FIRST_SIDE) {
    const scale = levels.length === 0 ? cap / sideOf(pixels) : 0.5;
    const scaled = (side: number): number => Math.max(1, Math.round(side * scale));
    pixels = await resize(pixels, scaled(pixels.width), scaled(pixels.height));
    const level = await (levels.length === 0 ? fullLevel : lowerLevel)(pixels, settings);
    levels.unshift(level);
  }
  return { levels, isCapped };
}

/** Halving a palette mixes colours that have nothing to do with each other. */
function isPaletteOrSmall(
  { width, height, bytes }: EncodedLevel,
  { maxTexture = Infinity, isUnfiltered }: ImageSettings,
): boolean {
  const side = Math.max(width, height);
  if (side <= FIRST_SIDE || Math.min(width, height) <= 16) return true;
  if (side <= 256 && bytes.length <= 16_000) return true;
  if (side > maxTexture) return false;
  return isUnfiltered ? bytes.length <= SMALL_FILE_BYTES : side <= 512 && bytes.length <= 4_000;
}

/** The level that stays on screen. Its error is measured, not assumed. */
async function fullLevel(
  pixels: Pixels,
  { lossless, isUnfiltered }: ImageSettings,
  original?: EncodedLevel,
): Promise<EncodedLevel> {
  const isExact = lossless || isUnfiltered;
  if (original) {
    const isCompact = original.format === "webp" || original.format === "avif";
    if (isExact || isCompact || original.bytes.length <= SMALL_FILE_BYTES) return original;
  }
  for (const options of isExact ? [] : ENCODINGS) {
    // Nearly lossless is slow, and never smaller than a JPEG.
    if (options.nearLossless && original?.format === "jpeg") break;
    const level = await webpLevel(pixels, options);
    if (original && level.bytes.length > WORTHWHILE_SHARE * original.bytes.length) break;
    if (differenceOf(pixels, await decode(level.bytes)) <= MAX_ERROR.texel) return level;
  }
  return original ?? webpLevel(pixels, { lossless: true });
}

function lowerLevel(pixels: Pixels, { isData }: ImageSettings): Promise<EncodedLevel> {
  return webpLevel(pixels, { quality: isData ? 88 : 80 });
}

async function webpLevel(pixels: Pixels, options: WebpOptions): Promise<EncodedLevel> {
  const { width, height } = pixels;
  return { width, height, format: "webp", bytes: await toWebp(pixels, options) };
}
