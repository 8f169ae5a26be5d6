import { BEAM, GLOW, IVORY, type Colour, type Paint } from "./paint.js";
import { times, type Build, type Sculpture, type Triple } from "./sculpture.js";

function tufts(model: Sculpture, paint: Paint, count: number, radius: number): void {
  model.clump(count, radius, () =>
    model.ring(3, 0.12, () =>
      model.tube(paint, [0.13, 0, 0.9], [0, 0, 0.1], { sides: 3, turn: [0.4, 0, 0] }),
    ),
  );
}

export const cacti =
  (skin: Colour, bloom: Colour): Build =>
  (model) =>
    model.clump(4, 3, () => {
      const paint: Paint = `${skin} planks`;
      model.lathe(
        paint,
        [
          [0.45, -0.3],
          [0.58, 3.4],
          [0.4, 4],
          [0, 4.2],
        ],
        [0, 0, 0],
      );
      model.ring(2, 0, (arm) => {
        model.limb(
          paint,
          [
            [0, 1.3 + arm * 0.7, 0],
            [0, 1.5 + arm * 0.7, 1.2],
            [0, 2.8 + arm * 0.7, 1.3],
          ],
          0.33,
          0.28,
          5,
        );
        model.ball(bloom, 0.26, [0, 2.95 + arm * 0.7, 1.3], { sides: 4 });
      });
    });

export const mushrooms =
  (cap: Colour, size: number): Build =>
  (model) =>
    model.group([0, 0, 0], { scale: size }, () =>
      model.clump(6, 1.5, (index) =>
        model.group(
          [0, 0, 0],
          { scale: index > 1 ? 0.6 : 1, turn: [model.dice.spread(0.2), 0, 0] },
          () => {
            model.lathe(
              IVORY,
              [
                [0.34, -0.2],
                [0.2, 0.9],
                [0.26, 1.6],
              ],
              [0, 0, 0],
              { sides: 5 },
            );
            model.lathe(
              `${cap} spots`,
              [
                [1.05, 0],
                [0.92, 0.35],
                [0.5, 0.68],
                [0, 0.78],
              ],
              [0, 1.5, 0],
              { sides: 9 },
            );
          },
        ),
      ),
    );

export const flowers =
  (petal: Colour, leaf: Colour = "#4f9e45"): Build =>
  (model) => {
    model.clump(3, 1.5, () =>
      model.ball(`${leaf} leaves`, 1, [0, 0.4, 0], { sides: 6, rough: 0.12 }),
    );
    model.clump(16, 2.8, () => {
      model.tube(`${leaf} leaves`, [0.06, 0, 1.5], [0.5, 0, 0], { sides: 3 });
      model.tube(petal, [0, 0.42, 0.25], [0.5, 1.2, 0], { sides: 5 });
      model.tube(GLOW, [0.15, 0, 0.15], [0.5, 1.45, 0], { sides: 3 });
    });
  };

export const reeds =
  (stalk: Colour): Build =>
  (model) => {
    tufts(model, `${stalk} fur`, 12, 2.4);
    model.clump(14, 2.1, () => {
      model.limb(
        `${stalk} fur`,
        [
          [0, 0, 0],
          [0.3, 2.9, 0],
        ],
        0.07,
        0,
        3,
      );
      model.limb(
        BEAM,
        [
          [0.2, 1.9, 0],
          [0.26, 2.5, 0],
        ],
        0.14,
        0.14,
      );
    });
  };

export const rocks =
  (stone: Colour, cover: Colour, tall = 1): Build =>
  (model) => {
    model.clump(7, 2.8, (index) =>
      model.group([0, 0, 0], { scale: index < 3 ? [1, tall, 1] : 0.5 }, () => {
        model.lathe(
          `${stone} stone`,
          [
            [1.6, -0.5],
            [1.9, 0.7],
            [1.5, 1.6],
            [1.2, 2],
          ],
          [0, 0, 0],
          { rough: 0.18 },
        );
        model.lathe(
          `${cover} fur`,
          [
            [1.45, 1.85],
            [1, 2.25],
            [0, 2.35],
          ],
          [0, 0, 0],
          { rough: 0.08 },
        );
      }),
    );
    tufts(model, `${cover} fur`, 5, 3.6);
  };

export const crystals =
  (gem: Colour, stone: Colour, size = 1): Build =>
  (model) =>
    model.group([0, 0, 0], { scale: size }, () =>
      model.clump(3, 2, () => {
        model.ball(`${stone} stone`, 1.2, [0, 0, 0], { rough: 0.15, scale: [1, 0.5, 1] });
        model.clump(6, 0.7, (index) =>
          model.lathe(
            `${gem} gleam`,
            [
              [0.25, 0],
              [0.45, 2.2],
              [0, 3.1],
            ],
            [0, 0, 0],
            { sides: 5, turn: [index && 0.5, 0, 0], scale: index ? 0.75 : 1.15 },
          ),
        );
      }),
    );

export const field =
  (crop: Paint, round: boolean): Build =>
  (model) => {
    model.box("#7a5236 planks", [7, 0.5, 6], [0, 0, 0], { top: [0.95, 0.95] });
    times(20, (index) => {
      const at: Triple = [(index % 5) * 1.3 - 2.6, 0.25, Math.floor(index / 5) * 1.4 - 2.1];
      model.group(at, { scale: model.dice.roll(0.8, 1.15) }, () => {
        if (round) model.ball(crop, 0.5, [0, 0.3, 0], { sides: 5, scale: [1, 0.8, 1] });
        else
          model.lathe(
            crop,
            [
              [0.25, 0],
              [0.55, 1.1],
              [0, 1.6],
            ],
            [0, 0, 0],
            { sides: 5, rough: 0.08 },
          );
        model.tube("#5aa646", [0.12, 0, 0.5], [0, 0.6, 0], { sides: 3 });
      });
    });
  };
