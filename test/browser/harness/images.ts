import { crc32, deflateSync } from "node:zlib";
import { Model } from "./models.js";

export type Paint = (x: number, y: number) => number[];

/** A PNG with an alpha channel. `paint` gives each pixel's red, green, blue and alpha. */
export function paintPng(width: number, height: number, paint: Paint): Buffer {
  const rows = Buffer.alloc(height * (1 + 4 * width));
  for (let y = 0; y < height; y++) {
    for (let x = 0; x < width; x++) rows.set(paint(x, y), y * (1 + 4 * width) + 1 + 4 * x);
  }
  const word = (value: number) => Buffer.from(Uint32Array.of(value).buffer).reverse();
  const chunk = (type: string, data: Buffer) => {
    const body = Buffer.concat([Buffer.from(type), data]);
    return Buffer.concat([word(data.length), body, word(crc32(body))]);
  };
  return Buffer.concat([
    Buffer.from("89504e470d0a1a0a", "hex"),
    chunk("IHDR", Buffer.concat([word(width), word(height), Buffer.of(8, 6, 0, 0, 0)])),
    chunk("IDAT", deflateSync(rows, { level: 1 })),
    chunk("IEND", Buffer.of()),
  ]);
}

/** The tests' square with this image. */
export function modelWith(name: string, image: Buffer): Model {
  return Object.assign(new Model(name), { image });
}
