import type { RgbaImage } from "./block-format.js";
import { decodedCopy, type BlockOptions } from "./encode-blocks.js";
import { linearLight, nextMip } from "./next-mip.js";

/** Where an image's smaller levels draw the same picture as the image, however close the camera is. */
export interface SmoothAreas {
  /** For each cell of 2 x 2 texels, row by row, how often the image can be halved. */
  readonly halvings: Uint8Array<ArrayBuffer>;
  readonly columns: number;
  readonly rows: number;
}

/** In 255ths. A picture that was this far off in every pixel would still have 31 dB. */
const MAX_COLOUR_ERROR = 7;
const LEAST_SIDE = 128;
/** Babylon shows linear light with a gamma of 2.2, which spreads the darkest sRGB values apart. */
const SHOWN = new Float32Array(256).map((_, value) => 255 * linearLight(value / 255) ** (1 / 2.2));

/**
 * A sample is a blend of the texels around it. So a level is good for a cell if all of its texels
 * that reach into the cell are close to all of the image's that do, as RGBA and as blocks.
 */
export function smoothAreas(image: RgbaImage, format?: BlockOptions["format"]): SmoothAreas {
  const [columns, rows] = [image.width >> 1, image.height >> 1];
  const levels: RgbaImage[][] = [];
  for (let level = image; canHalve(level);) {
    level = nextMip(level, true);
    levels.push(format ? [level, decodedCopy(level, format)] : [level]);
  }
  const halvings = new Uint8Array(columns * rows);
  const [full, small] = [new Range(columns), new Range(columns)];
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      full.measure(image, column, row);
      let count = 0;
      search: for (; count < levels.length; count++) {
        for (const form of levels[count]) {
          small.measure(form, column, row);
          if (!small.isCloseTo(full)) break search;
        }
      }
      halvings[row * columns + column] = count;
    }
  }
  return { halvings, columns, rows };
}

/** The half has to be whole blocks. */
function canHalve({ width, height }: RgbaImage): boolean {
  return width % 8 === 0 && height % 8 === 0 && Math.max(width, height) >= 2 * LEAST_SIDE;
}

/** The least and the greatest values among the texels that reach into a cell. */
class Range {
  private readonly low = new Uint8Array(4);
  private readonly high = new Uint8Array(3);

  constructor(private readonly columns: number) {}

  measure({ data, width, height }: RgbaImage, column: number, row: number): void {
    const size = width / this.columns;
    const left = Math.floor(column * size - 0.5);
    const right = Math.ceil((column + 1) * size - 0.5);
    const bottom = Math.ceil((row + 1) * size - 0.5);
    const { low, high } = this;
    low[0] = low[1] = low[2] = low[3] = 255;
    high[0] = high[1] = high[2] = 0;
    for (let y = Math.floor(row * size - 0.5); y <= bottom; y++) {
      const start = wrap(y, height) * width;
      for (let x = left; x <= right; x++) {
        const at = 4 * (start + wrap(x, width));
        for (let c = 0; c < 3; c++) {
          const value = data[at + c];
          if (value < low[c]) low[c] = value;
          if (value > high[c]) high[c] = value;
        }
        if (data[at + 3] < low[3]) low[3] = data[at + 3];
      }
    }
  }

  isCloseTo({ low, high }: Range): boolean {
    for (let c = 0; c < 3; c++) {
      const error = Math.max(
        SHOWN[this.high[c]] - SHOWN[low[c]],
        SHOWN[high[c]] - SHOWN[this.low[c]],
      );
      if (error > MAX_COLOUR_ERROR) return false;
    }
    // The least change of alpha can move a cut-out's rim. BC7 may round an opaque one down by 1.
    return low[3] === 255 && this.low[3] >= 254;
  }
}

/** A texture that repeats blends its opposite edges. */
function wrap(at: number, count: number): number {
  return at < 0 ? count - 1 : at < count ? at : 0;
}
