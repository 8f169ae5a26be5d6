import type { default as sharp, Sharp, WebpOptions } from "sharp";
import { QuestCacheError } from "../../util/errors.js";

/** Eight bits a channel, with alpha if there are four. */
export interface Pixels {
  readonly data: Buffer;
  readonly width: number;
  readonly height: number;
  readonly channels: 3 | 4;
}

let loading: Promise<typeof sharp> | undefined;

/** sharp is large and native, so only those who pack textures install it. */
export function loadSharp(): Promise<typeof sharp> {
  return (loading ??= import("sharp").then(
    ({ default: loaded }) => {
      // Version 0.32 brought both this field and the option to ignore a colour profile.
      if (loaded.versions.sharp) return loaded;
      const message =
        "Packing textures needs a newer sharp. Run `npm install --save-dev sharp@latest`.";
      throw new QuestCacheError("unsupported", message);
    },
    (cause: unknown) => {
      const message = "Packing textures needs sharp. Run `npm install --save-dev sharp`.";
      throw new QuestCacheError("unsupported", message, { cause });
    },
  ));
}

/** glTF ignores colour profiles, so the numbers are taken as they are. */
export async function decode(bytes: Uint8Array): Promise<Pixels> {
  const image = (await loadSharp())(bytes, { ignoreIcc: true });
  return toPixels(image.toColourspace("srgb"));
}

/** Alpha is resized apart, because sharp would blacken the colour under it, which a GPU still samples. */
export async function resize(pixels: Pixels, scale: number): Promise<Pixels> {
  const [width, height] = [pixels.width, pixels.height].map(
    (side) => Math.round(side * scale) || 1,
  );
  const scaled = async (source: Sharp): Promise<Pixels> => {
    const plain = await open(await toPixels(source));
    return toPixels(plain.resize(width, height, { fit: "fill", kernel: "mitchell" }));
  };
  const colour = await scaled((await open(pixels)).removeAlpha());
  if (pixels.channels === 3) return colour;
  const alpha = await scaled((await open(pixels)).extractChannel(3));
  const data = Buffer.alloc(4 * width * height);
  for (let pixel = 0; pixel < width * height; pixel++) {
    for (let at = 0; at < 3; at++) data[4 * pixel + at] = colour.data[3 * pixel + at];
    data[4 * pixel + 3] = alpha.data[pixel * alpha.channels];
  }
  return { data, width, height, channels: 4 };
}

/** Alpha is always exact, and the colour under it is kept. */
export async function toWebp(pixels: Pixels, options: WebpOptions): Promise<Buffer> {
  const image = await open(pixels);
  return image
    .webp({ alphaQuality: 100, exact: true, smartSubsample: true, ...options })
    .toBuffer();
}

/** The root mean square of the differences, in the channel where it is largest. */
export function differenceOf(a: Pixels, b: Pixels): number {
  const count = a.width * a.height;
  const sums = [0, 1, 2].map((channel) => {
    let sum = 0;
    for (let pixel = 0; pixel < count; pixel++) {
      sum += (a.data[pixel * a.channels + channel] - b.data[pixel * b.channels + channel]) ** 2;
    }
    return sum;
  });
  return Math.sqrt(Math.max(...sums) / count);
}

/** The mean side of an image's patches of one colour. Infinite if it is not made of such patches. */
export function swatchSide({ data, width, height, channels }: Pixels): number {
  const sides = [channels, channels * width].map((neighbour) => {
    let [changes, edges] = [0, 0];
    for (let at = neighbour; at < data.length; at += channels) {
      let difference = 0;
      for (let channel = at; channel < at + channels; channel++) {
        difference = Math.max(difference, Math.abs(data[channel] - data[channel - neighbour]));
      }
      if (difference > 0) changes++;
      if (difference > 8) edges++;
    }
    // In a painting or a photograph, most changes are gentle.
    return edges >= changes / 2 ? (width * height) / edges : Infinity;
  });
  return Math.min(...sides);
}

async function open({ data, width, height, channels }: Pixels): Promise<Sharp> {
  return (await loadSharp())(data, { raw: { width, height, channels } });
}

async function toPixels(image: Sharp): Promise<Pixels> {
  const { data, info } = await image.raw().toBuffer({ resolveWithObject: true });
  return { data, width: info.width, height: info.height, channels: info.channels as 3 | 4 };
}
