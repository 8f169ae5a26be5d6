import { expect, test } from "vitest";
import { smoothAreas } from "../../../src/blocks/smooth-areas.js";

const SIDE = 512;

function survey(paint: (x: number, y: number) => number[], format?: "bc7" | "astc") {
  const data = new Uint8Array(4 * SIDE * SIDE);
  for (let at = 0; at < SIDE * SIDE; at++) data.set(paint(at % SIDE, at >> 9), 4 * at);
  const { halvings, columns } = smoothAreas({ data, width: SIDE, height: SIDE }, format);
  return (x: number, y: number) => halvings[(y >> 1) * columns + (x >> 1)];
}

test.each([undefined, "bc7", "astc"] as const)(
  "a gradient can be halved, but less near a swatch's edge or the image's (%s)",
  (format) => {
    const at = survey((x, y) => [x < 256 ? 20 : 200, y >> 1, 90, 255], format);
    expect([100, 253, 255, 256, 258, 400].map((x) => at(x, 100))).toEqual([2, 2, 0, 0, 2, 2]);
    expect([at(0, 100), at(100, 511)]).toEqual([0, 0]);
  },
);

test("one odd texel, faint squares and any transparency keep the full size", () => {
  const at = survey((x, y) => {
    if (x === 101 && y === 101) return [120, 100, 100, 255];
    if (x > 400) return [100, 100, 100, 254];
    return [100, y > 400 && (x ^ y) & 1 ? 120 : 100, 100, 255];
  });
  expect([at(101, 101), at(102, 102), at(450, 50), at(50, 450), at(50, 50)]).toEqual([
    0, 0, 0, 0, 2,
  ]);
});

test("an error that only the blocks add counts too", () => {
  const hues = [
    [255, 0, 0],
    [0, 255, 0],
    [0, 0, 255],
    [255, 255, 255],
  ];
  // At a quarter of the size, the four hues meet inside one block.
  const paint = (x: number, y: number) => [...hues[+(x >= 264) + 2 * +(y >= 264)], 255];
  expect([survey(paint)(258, 258), survey(paint, "bc7")(258, 258)]).toEqual([2, 1]);
});
