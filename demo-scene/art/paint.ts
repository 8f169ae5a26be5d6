import { crc32, deflateSync } from "node:zlib";

/** A steady pseudo-random value from 0 to 1 for each cell of a grid. */
function grain(column: number, row: number): number {
  const wave = Math.sin(Math.floor(column) * 127.1 + Math.floor(row) * 311.7) * 43758.5453;
  return wave - Math.floor(wave);
}

function courses(u: number, v: number, columns: number, rows: number): number {
  const row = v * rows;
  const column = u * columns + (Math.floor(row) % 2) / 2;
  if (row % 1 > 0.88 || column % 1 < 0.06) return 0.72;
  return 0.88 + 0.2 * grain(column, row) + (row % 1 < 0.15 ? 0.07 : 0);
}

function scallops(u: number, v: number, count: number, contrast: number): number {
  const row = v * count;
  const column = u * count + (Math.floor(row) % 2) / 2;
  const edge = (row % 1) + 1.6 * ((column % 1) - 0.5) ** 2;
  return 1 + contrast * (edge > 0.95 ? -1 : 0.7 * grain(column, row) + 0.4 * edge - 0.45);
}

/** Each gives the brightness at a point of the tile; 1 is the paint's own colour. */
const PATTERNS = {
  plain: (_, v) => 1.06 - 0.14 * v,
  planks: (u, v) =>
    (u * 6) % 1 < 0.09 ? 0.68 : 0.88 + 0.14 * grain(u * 6, 0) + 0.08 * grain(u * 36, v * 3),
  bark: (u, v) => 0.8 + 0.3 * grain(u * 20, v * 3 + grain(u * 20, 1)),
  bricks: (u, v) => courses(u, v, 5, 7),
  shingles: (u, v) => scallops(u, v, 8, 0.28),
  leaves: (u, v) => scallops(u, v, 7, 0.09) * (1.16 - 0.36 * v),
  scales: (u, v) => scallops(u, v, 9, 0.18),
  fur: (u, v) => 1.02 - 0.12 * v + 0.1 * grain(u * 24, v * 6 + grain(u * 24, 2)),
  stone: (u, v) =>
    1.04 - 0.22 * v + 0.1 * grain(u * 5 + v * 2, v * 8) + 0.04 * grain(u * 22, v * 22),
  cloth: (u, v) => (v > 0.8 && v < 0.9 ? 1.35 : 0.96 + 0.06 * grain(u * 16, v * 16)),
  stripes: (u) => ((u * 4) % 1 < 0.5 ? 1 : 1.8),
  spots: (u, v) =>
    Math.hypot(((u * 4 + Math.floor(v * 4) / 2) % 1) - 0.5, ((v * 4) % 1) - 0.5) < 0.24 ? 1.9 : 1,
  gleam: (u, v) => 1.3 - 0.5 * v + ((u * 3 + v) % 1 < 0.2 ? 0.15 : 0),
} satisfies Record<string, (u: number, v: number) => number>;

export type Pattern = keyof typeof PATTERNS;
export type Colour = `#${string}`;

/** A colour such as `"#8a5a3c"`, with a pattern after a space if it has one. */
export type Paint = Colour | `${Colour} ${Pattern}`;

export const WOOD: Paint = "#b07a48 planks";
export const BEAM: Paint = "#6b4430 bark";
export const STONE: Paint = "#a9adb5 bricks";
export const IRON: Paint = "#3f4553";
export const STEEL: Paint = "#c3cedb gleam";
export const GOLD: Paint = "#f5b82e gleam";
export const GLOW: Paint = "#ffd45e gleam";
export const IVORY: Paint = "#f6efdc";
export const INK: Paint = "#23202e";

export interface Texture {
  readonly png: Uint8Array;
  readonly width: number;
  readonly height: number;
  /** Turns a point of a paint's tile into texture coordinates. */
  locate(paint: Paint, uv: readonly [number, number]): [number, number];
}

/** Keeps a tile's neighbours from bleeding into it when filtered. */
const MARGIN = 0.05;

/** Large tiles get a fine grain, like painted art. Packing leaves flat ones alone, as palettes. */
const WEATHERED_FROM = 128;

/** Paints one square tile for each paint. */
export function paintTexture(paints: readonly Paint[], tileSize: number): Texture {
  const columns = Math.ceil(Math.sqrt(paints.length));
  const rows = Math.ceil(paints.length / columns);
  const [width, height] = [columns * tileSize, rows * tileSize];
  const stride = 1 + width * 3;
  const scanlines = new Uint8Array(stride * height);
  paints.forEach((paint, tile) => {
    const [colour, pattern = "plain"] = paint.split(" ");
    const rgb = Buffer.from(colour.slice(1), "hex");
    const [left, top] = [(tile % columns) * tileSize, Math.floor(tile / columns) * tileSize];
    for (let y = 0; y < tileSize; y++) {
      for (let x = 0; x < tileSize; x++) {
        const weathering = tileSize >= WEATHERED_FROM ? Math.round(grain(x / 2, y / 2)) / 80 : 0;
        const light =
          Math.round(PATTERNS[pattern as Pattern](x / tileSize, y / tileSize) * 40) / 40 +
          weathering;
        const offset = (top + y) * stride + 1 + (left + x) * 3;
        for (let channel = 0; channel < 3; channel++) {
          const value = rgb[channel];
          scanlines[offset + channel] =
            light <= 1 ? value * light : value + (255 - value) * (light - 1);
        }
      }
    }
  });
  const inset = (share: number): number => MARGIN + share * (1 - 2 * MARGIN);
  return {
    png: encodePng(scanlines, width, height),
    width,
    height,
    locate(paint, [u, v]) {
      const tile = paints.indexOf(paint);
      return [
        ((tile % columns) + inset(u)) / columns,
        (Math.floor(tile / columns) + inset(v)) / rows,
      ];
    },
  };
}

export function encodePng(scanlines: Uint8Array, width: number, height: number): Uint8Array {
  const word = (value: number): Buffer => Buffer.from(value.toString(16).padStart(8, "0"), "hex");
  const chunk = (type: string, ...data: Uint8Array[]): Buffer => {
    const body = Buffer.concat([Buffer.from(type), ...data]);
    return Buffer.concat([word(body.length - 4), body, word(crc32(body))]);
  };
  const eightBitRgb = Uint8Array.of(8, 2, 0, 0, 0);
  return new Uint8Array(
    Buffer.concat([
      Buffer.from("\x89PNG\r\n\x1a\n", "latin1"),
      chunk("IHDR", word(width), word(height), eightBitRgb),
      chunk("IDAT", deflateSync(scanlines)),
      chunk("IEND"),
    ]),
  );
}
