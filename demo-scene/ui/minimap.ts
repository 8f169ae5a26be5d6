import { ahead, bearing, gap, type Spot } from "../game/spot.js";
import type { Role, Thing } from "../game/thing.js";
import type { Play } from "../play.js";
import type { Mark } from "./foresight.js";

const RANGE_METRES = 85;
const DOTS: Partial<Record<Role, string>> = {
  person: "#ffffff",
  creature: "#e0402f",
  pickup: "#ff5fc8",
  player: "#2f7fff",
};

/** style.css gives the legend the same colours. */
const MARKS: Record<Mark, string> = { expected: "#b78cff", disk: "#f0e442", gpu: "#00e0a4" };

export function drawMinimap(
  canvas: HTMLCanvasElement,
  { game, stage }: Play,
  marks: readonly [Thing, Mark][],
): void {
  const pen = canvas.getContext("2d") as CanvasRenderingContext2D;
  const hero = game.hero.body;
  const { reach } = stage.map;
  const scale = canvas.width / (2 * RANGE_METRES);
  pen.reset();
  pen.translate(canvas.width / 2, canvas.height / 2);
  pen.scale(scale, scale);
  pen.translate(-hero.x, hero.z);
  pen.drawImage(stage.map.canvas, -reach, -reach, 2 * reach, 2 * reach);
  pen.strokeStyle = "#1c2233";
  const mark = (colour: string, trace: () => void): void => {
    pen.fillStyle = colour;
    pen.beginPath();
    trace();
    pen.closePath();
    pen.fill();
    pen.stroke();
  };
  const dot = ({ x, z }: Spot, radius: number, colour: string): void =>
    mark(colour, () => pen.arc(x, -z, radius, 0, 2 * Math.PI));

  for (const { role, x, z } of game.layout.things) {
    if (role === "landmark") mark("#a8664a", () => pen.rect(x - 2.5, -z - 2.5, 5, 5));
  }
  for (const [{ x, z }, kind] of marks) {
    mark(MARKS[kind], () => {
      for (const [east, south] of [
        [4, 0],
        [0, 4],
        [-4, 0],
        [0, -4],
      ])
        pen.lineTo(x + east, south - z);
    });
  }
  for (const thing of game.inView) {
    const colour = DOTS[thing.role];
    if (colour && !thing.owner) dot(thing, 2.6, colour);
  }
  const { objective } = game;
  if (objective) {
    const metres = Math.min(gap(hero, objective), RANGE_METRES - 8);
    dot(ahead(hero, bearing(hero, objective), metres), 5.5, "#ffcf4a");
  }
  mark("#ffffff", () => {
    for (const turn of [0, 2.5, -2.5]) {
      const { x, z } = ahead(hero, hero.heading + turn, 7);
      pen.lineTo(x, -z);
    }
  });
}
