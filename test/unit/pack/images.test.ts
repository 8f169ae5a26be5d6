import sharp from "sharp";
import { expect, test } from "vitest";
import { encodeImage, type ImageSettings } from "../../../src/build/pack/encode-image.js";
import { decode, differenceOf } from "../../../src/build/pack/pixels.js";
import { MAX_ERROR } from "../../../src/build/pack/tolerances.js";
import { noise, paint, painting } from "../../support/packing.js";

const DEFAULTS = { lossless: false, maxTexture: undefined, isData: false, isUnfiltered: false };

const levelsOf = async (image: Uint8Array, settings: Partial<ImageSettings> = {}) =>
  (await encodeImage(image, { ...DEFAULTS, ...settings })).levels;
const sizesOf = async (...args: Parameters<typeof levelsOf>) =>
  (await levelsOf(...args)).map(({ width, height }) => `${width}x${height}`);
const errorOf = async (a: Uint8Array, b: Uint8Array) =>
  differenceOf(await decode(a), await decode(b));

const painted = await painting(512);

test("a texture gets a first level of 128 pixels, and a smaller full level within the error", async () => {
  const levels = await levelsOf(painted);
  expect([levels[0].width, levels.at(-1)!.width]).toEqual([128, 512]);
  expect(levels.at(-1)!.bytes.length).toBeLessThan(painted.length / 4);
  expect(await errorOf(painted, levels.at(-1)!.bytes)).toBeLessThanOrEqual(MAX_ERROR.texel);
  expect((await levelsOf(painted, { lossless: true })).at(-1)!.bytes).toBe(painted);
});

test("a normal map whose channels lossy WebP would mix stays within the error", async () => {
  const random = noise(1);
  const bumps = await paint(256, () => [78 + 100 * random(), 78 + 100 * random(), 240]);
  const full = (await levelsOf(bumps, { isData: true })).at(-1)!;
  expect(await errorOf(bumps, full.bytes)).toBeLessThanOrEqual(MAX_ERROR.texel);
});

test("palettes, ramps and small images are left alone", async () => {
  const swatches = (side: number) => (x: number, y: number) =>
    [x, y, x + y * 7].map((at) => (Math.floor(at / side) * 53) % 256).with(2, 9);
  const images = [
    await paint(32, swatches(1)),
    await paint(1024, swatches(16)),
    await paint(1024, (x) => [x / 4, 0, 0], 4),
    await paint(1024, (x, y) => [x / 4, 8 * y, 0], 32),
    await painting(128),
  ];
  for (const image of images)
    expect(
      (await levelsOf(image)).map((one) => one.bytes === image),
      `${image.length} bytes`,
    ).toEqual([true]);
  const wide = await paint(512, swatches(128));
  expect((await sizesOf(wide))[0]).toBe("128x128");
  expect(await sizesOf(wide, { isUnfiltered: true })).toEqual(["512x512"]);
});

test("the colour under transparent pixels is kept at every level, and alpha is exact", async () => {
  const random = noise(1);
  const leaf = await paint(512, (x) => [40, 180 + 6 * random(), 60, x < 200 ? 255 * random() : 0]);
  const levels = await Promise.all((await levelsOf(leaf)).map(({ bytes }) => decode(bytes)));
  expect(levels.length).toBeGreaterThan(1);
  for (const { data } of levels) {
    const [, green, , alpha] = data.subarray(-4);
    expect([Math.abs(green - 183) < 10, alpha]).toEqual([true, 0]);
  }
  const alphaOf = ({ data }: { data: Uint8Array }) => data.filter((_, at) => at % 4 === 3);
  expect(Buffer.compare(alphaOf(levels.at(-1)!), alphaOf(await decode(leaf)))).toBe(0);
});

test("a cap scales the longest side, and keeps the shape", async () => {
  const oblong = await sharp(painted).resize(500, 250, { fit: "fill" }).toBuffer();
  expect((await sizesOf(oblong, { maxTexture: 300 })).at(-1)).toBe("300x150");
  expect(await sizesOf(oblong, { maxTexture: 64, lossless: true })).toEqual(["64x32"]);
});

test("a cap spares pixel art, and a palette whose swatches it would mix", async () => {
  const palette = await paint(1024, (x, y) =>
    [(x >> 4) * 53, (y >> 4) * 53, 9].map((at) => at % 256),
  );
  expect(await sizesOf(palette, { maxTexture: 512 })).toEqual(["512x512"]);
  expect(await sizesOf(palette, { maxTexture: 128 })).toEqual(["1024x1024"]);
  const levels = await levelsOf(painted, { maxTexture: 256, isUnfiltered: true });
  expect(levels.at(-1)!.bytes).toBe(painted);
});

test("grey, 16-bit and profiled images keep their numbers, and a turned photograph is left alone", async () => {
  const variants = {
    grey: sharp(painted).toColourspace("b-w"),
    greyWithAlpha: sharp(painted).ensureAlpha(0.5).toColourspace("b-w"),
    deep: sharp(painted).toColourspace("rgb16"),
    profiled: sharp(painted).withIccProfile("p3"),
    jpeg: sharp(painted).jpeg({ quality: 100 }),
  };
  for (const [name, variant] of Object.entries(variants)) {
    const image = await variant.toBuffer();
    const levels = await levelsOf(image);
    expect(levels[0].width, name).toBe(128);
    const [before, after] = await Promise.all(
      [image, levels[0].bytes].map((bytes) => sharp(bytes, { ignoreIcc: true }).stats()),
    );
    const mean = before.channels[0].mean / (name === "deep" ? 257 : 1);
    expect(Math.abs(after.channels[0].mean - mean), name).toBeLessThan(2);
  }
  const turned = await sharp(painted).withMetadata({ orientation: 6 }).jpeg().toBuffer();
  expect(await sizesOf(turned)).toEqual(["512x512"]);
});
