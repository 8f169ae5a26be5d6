import { Dice } from "../game/dice.js";
import type { Game } from "../game/game.js";
import { areaAt, isLand } from "../game/land.js";
import { ahead, type Spot } from "../game/spot.js";

/** The island from above. It is both the ground's texture and the minimap. */
export interface GroundMap {
  readonly canvas: OffscreenCanvas;
  /** From the origin to each edge, in metres. */
  readonly reach: number;
}

const SEA = "#4aa9cf";
const FACET_METRES = 3;

export function paintGround(game: Game, pixels: number): GroundMap {
  const { world, layout, catalog } = game;
  const edges = world.areas.map(({ at, radius }) => Math.max(-at.x, at.x, -at.z, at.z) + radius);
  const reach = Math.max(...edges) + 16;
  const canvas = new OffscreenCanvas(pixels, pixels);
  const pen = canvas.getContext("2d", {
    willReadFrequently: true,
  }) as OffscreenCanvasRenderingContext2D;
  const scale = pixels / (2 * reach);
  pen.setTransform(scale, 0, 0, -scale, pixels / 2, pixels / 2);
  const dice = new Dice("ground");
  const disc = ({ x, z }: Spot, radius: number, colour: string | CanvasGradient): void => {
    pen.fillStyle = colour;
    pen.beginPath();
    pen.arc(x, z, radius, 0, 2 * Math.PI);
    pen.fill();
  };

  disc({ x: 0, z: 0 }, 2 * reach, SEA);
  for (const [margin, colour] of [[11, "#63c0dc"] as const, [5, "#f1e2b0"] as const]) {
    for (const { at, radius } of world.areas) disc(at, radius + margin, colour);
  }
  // Overlapping dabs blend each area into its neighbours.
  for (let x = -reach; x < reach; x += FACET_METRES) {
    for (let z = -reach; z < reach; z += FACET_METRES) {
      const spot = { x: x + dice.spread(1), z: z + dice.spread(1) };
      if (!isLand(world, spot)) continue;
      const { ground } = areaAt(world, ahead(spot, dice.angle(), 2.5));
      const light = 1 + 0.04 * Math.sin(x / 9 + Math.sin(z / 7) * 2) + dice.spread(0.025);
      disc(spot, FACET_METRES * 1.05, shade(ground, light));
    }
  }
  for (const [width, colour] of [[3.3, "#00000009"] as const, [2.5, "#d9bf8c"] as const]) {
    for (const spot of layout.roads.flat()) disc(spot, width + dice.spread(0.25), colour);
    for (const { at } of world.areas) disc(at, (at === world.areas[0].at ? 10 : 3) + width, colour);
  }
  for (const spot of layout.roads.flat()) {
    for (let stone = 0; stone < 3; stone++) {
      disc(ahead(spot, dice.angle(), dice.roll(0, 2)), dice.roll(0.2, 0.45), "#c2a672");
    }
  }
  for (const { role, model, x, z, scale: size } of layout.things) {
    if (role !== "scenery" && role !== "landmark") continue;
    const { radius, height } = catalog[model];
    const spot = { x: x + height * 0.12, z: z + height * 0.08 };
    const shadow = pen.createRadialGradient(spot.x, spot.z, 0, spot.x, spot.z, radius * size);
    shadow.addColorStop(0.45, "#10285048");
    shadow.addColorStop(1, "#10285000");
    disc(spot, radius * size, shadow);
  }
  return { canvas, reach };
}

function shade(colour: string, light: number): string {
  const channels = [1, 3, 5].map((at) => Number.parseInt(colour.slice(at, at + 2), 16) * light);
  return `rgb(${channels.join(" ")})`;
}
