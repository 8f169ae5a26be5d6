import { BEAM, GLOW, IVORY, type Colour, type Paint } from "./paint.js";
import { times, type Sculpture, type Triple } from "./sculpture.js";

export type Build = (model: Sculpture) => void;

function tufts(model: Sculpture, paint: Paint, count: number, radius: number): void {
  model.clump(count, radius, () =>
    model.ring(3, 0.12, () =>
      model.tube(paint, [0.13, 0, 0.9], [0, 0, 0.1], { sides: 3, turn: [0.4, 0, 0] }),
    ),
  );
}

function broadleaf(model: Sculpture, leaf: Colour, bark: Paint, fruit?: Paint): void {
  const { dice } = model;
  const top = dice.roll(4.2, 5);
  model.lathe(
    bark,
    [
      [0.75, -0.4],
      [0.38, 0.6],
      [0.26, top],
    ],
    [0, 0, 0],
    { sides: 5, rough: 0.05 },
  );
  model.ball(`${leaf} leaves`, 2.1, [0, top + 0.9, 0], {
    sides: 7,
    rough: 0.2,
    scale: [1, 0.88, 1],
  });
  model.ring(3, 0, () => {
    const tip: Triple = [0, top - dice.roll(0.2, 1), 1.6];
    model.limb(bark, [[0, top - 2.4, 0], tip], 0.17, 0.1, 3);
    model.ball(`${leaf} leaves`, dice.roll(1.2, 1.55), tip, { sides: 5, rough: 0.15 });
    if (fruit)
      times(2, (side) =>
        model.ball(fruit, 0.24, [side - 0.5, tip[1] + side * 0.5, 2.75], { sides: 4 }),
      );
  });
}

export const grove =
  (leaf: Colour, bark: Paint = BEAM, fruit?: Paint): Build =>
  (model) => {
    model.clump(3, 4, () => broadleaf(model, leaf, bark, fruit));
    model.ring(2, 3, () =>
      model.ball(`${leaf} leaves`, 0.9, [1.5, 0.4, 0], { sides: 5, rough: 0.12 }),
    );
  };

export const conifers =
  (needle: Colour, snowy = false): Build =>
  (model) =>
    model.clump(snowy ? 4 : 5, 4.4, () => {
      model.tube(BEAM, [0.45, 0.3, 2.4], [0, -0.4, 0], { sides: 5 });
      times(4, (tier) => {
        const radius = 2.2 - tier * 0.42;
        const shape = { sides: 7, rough: 0.1, turn: [0, tier, 0] } as const;
        model.lathe(
          `${needle} leaves`,
          [
            [radius, 0],
            [radius * 0.5, 1.1],
            [0, 2.7],
          ],
          [0, 1.5 + tier * 1.5, 0],
          shape,
        );
        if (snowy) model.tube("#f4f9ff", [radius * 0.78, 0, 2.1], [0, 2.2 + tier * 1.5, 0], shape);
      });
    });

export const palms =
  (leaf: Colour): Build =>
  (model) =>
    model.clump(3, 2.6, () => {
      model.limb(
        "#a9794a scales",
        [
          [0, -0.3, 0],
          [0.2, 2.2, 0],
          [0.7, 4.4, 0],
          [1.5, 6.4, 0],
        ],
        0.42,
        0.22,
        5,
      );
      model.group([1.5, 6.4, 0], {}, () => {
        model.ring(8, 0, (frond) => {
          const lift = frond % 2 ? 0.9 : 0.3;
          model.sheet(`${leaf} fur`, [
            [0, 0, 0],
            [-0.6, lift, 1.6],
            [0.6, lift, 1.6],
          ]);
          model.sheet(`${leaf} fur`, [
            [-0.6, lift, 1.6],
            [0, lift - 1.1, 3.3],
            [0.6, lift, 1.6],
          ]);
        });
        model.ring(3, 0.35, () => model.ball(BEAM, 0.28, [0, -0.3, 0], { sides: 4 }));
      });
    });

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

export const snags =
  (bark: Colour, moss: Colour): Build =>
  (model) =>
    model.clump(3, 3.4, () => {
      const paint: Paint = `${bark} bark`;
      model.limb(
        paint,
        [
          [0, -0.4, 0],
          [0.3, 2, 0.2],
          [-0.2, 4, 0],
          [0.4, 6.6, 0],
        ],
        0.7,
        0.06,
        5,
      );
      model.ring(4, 0, (branch) => {
        const y = 2.2 + branch * 0.7;
        model.limb(
          paint,
          [
            [0, y, 0],
            [0.2, y + 0.5, 1.4],
            [-0.2, y + 1.7, 2.2],
          ],
          0.25,
          0,
          3,
        );
        model.tube(`${moss} fur`, [0.02, 0.26, 1.3], [0.2, y - 0.8, 1.3], { sides: 3 });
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

/** The forest's landmark: a giant hung with lanterns. */
export const elderTree: Build = (model) => {
  const { dice } = model;
  model.lathe(
    BEAM,
    [
      [3.4, -0.5],
      [2.1, 1.5],
      [1.7, 5],
      [2.2, 9],
    ],
    [0, 0, 0],
    { sides: 12, rough: 0.2 },
  );
  model.ring(9, 0, () => {
    const y = dice.roll(9, 12);
    model.limb(
      BEAM,
      [
        [0, 1.6, 1.4],
        [0.4, 0.7, 3.4],
        [-0.3, -0.2, 5.4],
      ],
      0.9,
      0.25,
      6,
    );
    model.limb(
      BEAM,
      [
        [0, 7, 1],
        [0.4, y - 1.2, 3.6],
        [0, y, 6],
      ],
      0.8,
      0.3,
      6,
    );
    model.group([0, y + 1, 5], {}, () =>
      model.clump(4, 2.4, (puff) =>
        model.ball(puff % 2 ? "#f29ec4 leaves" : "#e87fb4 leaves", 2.5, [0, dice.spread(0.8), 0], {
          sides: 8,
          rough: 0.25,
        }),
      ),
    );
    model.limb(
      IVORY,
      [
        [0, y, 6],
        [0, y - 4, 6],
      ],
      0.03,
      0.03,
      3,
    );
    model.ball(GLOW, 0.45, [0, y - 4.2, 6]);
  });
  model.ball("#f7b5d3 leaves", 4.5, [0, 13, 0], { sides: 12, rough: 0.35, scale: [1, 0.7, 1] });
};
