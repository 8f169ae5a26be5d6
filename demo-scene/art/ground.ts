import { Dice } from "../game/dice.js";
import { encodePng } from "./paint.js";

const SIZE = 512;
const BASE = 228;
/** Broad patches first, then tufts, then specks. `tall` stretches a dab from south to north. */
const LAYERS = [
  { count: 160, radius: 34, tall: 1, contrast: 7 },
  { count: 2600, radius: 2.6, tall: 3, contrast: 22 },
  { count: 1500, radius: 2.4, tall: 1, contrast: 24 },
];

/** A grey PNG of tufts and pebbles, which tiles. The game multiplies the land's colours by it. */
export function generateGround(): Uint8Array {
  const dice = new Dice("ground texture");
  const light = new Float32Array(SIZE * SIZE).fill(BASE);
  const wrap = (at: number): number => (at + SIZE) % SIZE;
  for (const { count, radius, tall, contrast } of LAYERS) {
    for (let dab = 0; dab < count; dab++) {
      const [x, y] = [Math.floor(dice.roll(0, SIZE)), Math.floor(dice.roll(0, SIZE))];
      const [change, lean, reach] = [dice.spread(contrast), dice.spread(0.3), radius * tall];
      for (let down = -Math.ceil(reach); down <= reach; down++) {
        for (let right = -Math.ceil(reach); right <= reach; right++) {
          const cover = 1 - Math.hypot((right + lean * down) / radius, down / reach);
          if (cover <= 0) continue;
          light[wrap(y + down) * SIZE + wrap(x + right)] += change * Math.min(1, 2 * cover);
        }
      }
    }
  }
  const stride = 1 + SIZE * 3;
  const scanlines = new Uint8Array(stride * SIZE);
  light.forEach((value, texel) => {
    const offset = Math.floor(texel / SIZE) * stride + 1 + (texel % SIZE) * 3;
    scanlines.fill(Math.min(255, value), offset, offset + 3);
  });
  return encodePng(scanlines, SIZE, SIZE);
}
