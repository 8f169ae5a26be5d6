import type { PartRef } from "../../prepare/prepared-model.js";
import { longestSide, type Size } from "./image-size.js";

/** An encoded image. It has its bytes for good, or is a part that can be read. */
export interface ImageFile extends Size {
  readonly mimeType?: string | undefined;
  readonly bytes?: Uint8Array<ArrayBuffer>;
  readonly part?: PartRef;
}

/** A size at which an image can be on the GPU. */
export interface Level extends Size {
  readonly side: number;
  readonly gpuBytes: number;
}

export interface LevelRules {
  readonly maxSide: number;
  readonly canResize: boolean;
  readonly hasMips: boolean;
}

/** Only a size limit takes an image below this. Gradient atlases still look the same here. */
const LEAST_SIDE = 128;
/** A size that is this close to a file's is not worth a level of its own. */
const CLOSE = 1.4;
/** Magnified without blending, as pixel art and palettes are. */
const NEAREST_MODES = [1, 4, 5, 6, 7, 8];

/** Whether each texel is likely to be meant by itself, so that blending any two would show. */
export function isPalette(size: Size, samplingMode: number): boolean {
  const isSmall = longestSide(size) <= 64 || Math.min(size.width, size.height) <= 32;
  return isSmall || NEAREST_MODES.includes(samplingMode);
}

/** The files' own sizes and the halves between them, smallest first. There is at least one. */
export function levelsOf(files: readonly Size[], rules: LevelRules): Level[] {
  const { maxSide, canResize, hasMips } = rules;
  const sizes = files.flatMap((file, index) => {
    const halves = [file];
    const below = index > 0 ? CLOSE * longestSide(files[index - 1]) : LEAST_SIDE;
    const goesOn = (side: number): boolean => side / 2 >= below || (index === 0 && side > maxSide);
    if (canResize) while (goesOn(longestSide(halves[0]))) halves.unshift(halve(halves[0]));
    return halves;
  });
  return sizes
    .filter((size, index) => index === 0 || longestSide(size) <= maxSide)
    .map(({ width, height }) => ({
      width,
      height,
      side: Math.max(width, height),
      gpuBytes: Math.ceil(4 * width * height * (hasMips ? 4 / 3 : 1)),
    }));
}

function halve({ width, height }: Size): Size {
  return { width: width >> 1 || 1, height: height >> 1 || 1 };
}
