import { BEAM, GLOW, IVORY, type Colour, type Paint } from "./paint.js";
import { times, type Build, type Sculpture, type Triple } from "./sculpture.js";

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
