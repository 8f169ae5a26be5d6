// Work on an image's pixels. It has a worker of its own, so that no model ever waits for it.
import type { RgbaImage } from "../../blocks/block-format.js";
import { encodeBlocks } from "../../blocks/encode-blocks.js";
import { nextMip } from "../../blocks/next-mip.js";
import { smoothAreas } from "../../blocks/smooth-areas.js";
import { hashBytes } from "../../util/bytes.js";
import { transfer } from "../../util/rpc.js";
import { exactPixels } from "./exact-pixels.js";
import { ktxFile, type BlockFormatName } from "./ktx-file.js";

export interface LevelJob {
  readonly bytes: Uint8Array<ArrayBuffer>;
  readonly mimeType: string | undefined;
  /** The longest side of the level, which is the file's or one of its halves. */
  readonly side: number;
  readonly isFlipped: boolean;
  /** Whether the GPU would average its texels in linear light. */
  readonly srgb: boolean;
  readonly mips: boolean;
  /** Whether this browser's bitmaps keep the colours of transparent texels. */
  readonly hasBitmaps: boolean;
}

export interface Storable {
  readonly data: ArrayBuffer;
  readonly hash: string;
}

export class PixelCommands {
  /** A KTX 1 file. Undefined if the image would suffer, or this browser cannot read its exact pixels. */
  async compress(job: LevelJob, format: BlockFormatName): Promise<Storable | undefined> {
    const image = await levelOf(job, job.isFlipped);
    const blocks = image && encodeBlocks(image, { format, mips: job.mips, srgb: job.srgb });
    return blocks && storable(ktxFile(format, image, blocks.levels));
  }

  /** The `halvings` of its smooth areas. Undefined if this browser cannot read the image's exact pixels. */
  async survey(job: LevelJob, format?: BlockFormatName): Promise<Storable | undefined> {
    const image = await levelOf(job, job.isFlipped);
    return image && storable(smoothAreas(image, format).halvings.buffer);
  }

  /** The level with the colours of the GPU's own mipmap: a bitmap, or else a PNG file. */
  async shrink(job: LevelJob): Promise<ImageBitmap | Uint8Array | undefined> {
    const image = await levelOf(job, job.isFlipped && job.hasBitmaps);
    if (!image) return undefined;
    const pixels = new ImageData(new Uint8ClampedArray(image.data), image.width, image.height);
    if (job.hasBitmaps) {
      const options = { premultiplyAlpha: "none", colorSpaceConversion: "none" } as const;
      const bitmap = await createImageBitmap(pixels, options);
      return transfer(bitmap, [bitmap]);
    }
    const canvas = new OffscreenCanvas(image.width, image.height);
    canvas.getContext("2d")?.putImageData(pixels, 0, 0);
    return new Uint8Array(await (await canvas.convertToBlob()).arrayBuffer());
  }
}

function storable(data: ArrayBuffer): Storable {
  return transfer({ data, hash: hashBytes(new Uint8Array(data)) }, [data]);
}

async function levelOf(job: LevelJob, isFlipped: boolean): Promise<RgbaImage | undefined> {
  const blob = new Blob([job.bytes], { type: job.mimeType });
  // The page's own decoding reports a damaged file.
  let image = await exactPixels(blob, job.hasBitmaps).catch(() => undefined);
  while (image && Math.max(image.width, image.height) > job.side) image = nextMip(image, job.srgb);
  return image && isFlipped ? flip(image) : image;
}

function flip({ data, width, height }: RgbaImage): RgbaImage {
  const flipped = new Uint8Array(data.length);
  const row = 4 * width;
  for (let y = 0; y < height; y++) {
    flipped.set(data.subarray(y * row, (y + 1) * row), (height - 1 - y) * row);
  }
  return { data: flipped, width, height };
}
