import { flag } from "./buildings.js";
import {
  BEAM,
  GLOW,
  GOLD,
  INK,
  IRON,
  IVORY,
  STONE,
  WOOD,
  type Colour,
  type Paint,
} from "./paint.js";
import { QUARTER, SIDES, times, type Build, type Sculpture, type Triple } from "./sculpture.js";

const WATER: Paint = "#4cc3e8 gleam";

function barrel(model: Sculpture, at: Triple): void {
  model.group(at, {}, () => {
    model.lathe(
      WOOD,
      [
        [0.45, 0],
        [0.58, 0.4],
        [0.58, 0.9],
        [0.45, 1.3],
      ],
      [0, 0, 0],
      { sides: 8 },
    );
    for (const y of [0.3, 0.9]) model.tube(IRON, [0.6, 0.6, 0.09], [0, y, 0], { sides: 8 });
  });
}

function crate(model: Sculpture, at: Triple): void {
  model.group(at, { turn: [0, model.dice.spread(0.5), 0] }, () => {
    model.box(WOOD, [1.1, 1.1, 1.1], [0, 0.55, 0]);
    for (const y of [0.08, 1]) model.box(BEAM, [1.2, 0.16, 1.2], [0, y, 0]);
  });
}

function fire(model: Sculpture, at: Triple, flame: Colour): void {
  model.group(at, {}, () => {
    model.ring(7, 0.9, () =>
      model.ball("#8d8f99 stone", 0.3, [0, 0.12, 0], { sides: 4, rough: 0.05 }),
    );
    model.ring(4, 0.3, () =>
      model.lathe(
        `${flame} gleam`,
        [
          [0.15, 0],
          [0.3, 0.4],
          [0, 1.1],
        ],
        [0, 0.1, 0],
        { sides: 4 },
      ),
    );
    model.tube(GLOW, [0.35, 0, 1.7], [0, 0.1, 0], { sides: 4 });
  });
}

export const camp =
  (cloth: Colour): Build =>
  (model) => {
    model.lathe(
      `${cloth} stripes`,
      [
        [2.5, -0.2],
        [2.3, 1.8],
        [0.8, 3.1],
        [0, 4.2],
      ],
      [0, 0, -1.4],
      { sides: 8 },
    );
    model.box(INK, [1.5, 1.9, 0.2], [0, 0.8, 0.8], { top: [0.1, 1] });
    flag(model, [0, 3.8, -1.4], cloth);
    fire(model, [0.6, 0, 3], "#ff7a29");
    barrel(model, [-2.6, 0, 1]);
    crate(model, [2.8, 0, 0.6]);
    model.limb(
      BEAM,
      [
        [-1.6, 0.3, 2.3],
        [-1.2, 0.3, 4],
      ],
      0.35,
      0.35,
      6,
    );
  };

export const stall =
  (cloth: Colour, goods: Colour): Build =>
  (model) => {
    model.box(WOOD, [3.6, 1.1, 1.5], [0, 0.5, 0.4]);
    for (const x of SIDES)
      for (const z of SIDES) model.box(BEAM, [0.16, 3, 0.16], [x * 1.8, 1.4, z * 1.1]);
    model.box(`${cloth} stripes`, [4.2, 0.9, 3], [0, 3.35, 0], { top: [1, 0] });
    model.box(`${cloth} stripes`, [4.2, 0.3, 3], [0, 2.75, 0]);
    times(12, (index) =>
      model.ball(
        index % 6 < 3 ? goods : "#f7c948",
        0.24,
        [(index % 6) * 0.55 - 1.4, 1.25, 0.2 + Math.floor(index / 6) * 0.55],
        { sides: 5 },
      ),
    );
    barrel(model, [2.6, 0, 0.4]);
    crate(model, [-2.6, 0, 0]);
  };

export const cargo =
  (sack: Colour): Build =>
  (model) => {
    model.clump(6, 1.9, (index) => (index % 2 ? barrel : crate)(model, [0, 0, 0]));
    crate(model, [0, 1.1, 0]);
    model.ring(3, 2.3, () =>
      model.lathe(
        `${sack} cloth`,
        [
          [0.4, 0],
          [0.55, 0.4],
          [0.15, 0.9],
          [0.28, 1.1],
        ],
        [0.6, 0, 0],
      ),
    );
  };

export const wagon =
  (cover: Paint): Build =>
  (model) => {
    model.box(WOOD, [2.2, 0.9, 4], [0, 1.3, 0]);
    model.tube(cover, [1.25, 1.25, 3.4], [0, 2, -1.8], { sides: 10, turn: [QUARTER, 0, 0] });
    for (const side of SIDES) {
      model.limb(
        BEAM,
        [
          [side * 0.7, 1, 2],
          [side * 0.6, 0.1, 3.8],
        ],
        0.09,
        0.09,
      );
      for (const z of [-1.2, 1.2]) {
        model.group([side * 1.1, 0.75, z], { turn: [0, 0, -side * QUARTER] }, () => {
          model.tube(WOOD, [0.68, 0.68, 0.14], [0, 0, 0], { sides: 10 });
          model.ring(10, 0.7, () => model.box(IRON, [0.5, 0.24, 0.1], [0, 0.1, 0]));
        });
      }
    }
  };

export const fountain: Build = (model) => {
  model.ring(12, 2.6, () => model.box(STONE, [1.55, 1.2, 0.5], [0, 0.3, 0]));
  model.tube(WATER, [2.6, 2.6, 0.6], [0, 0, 0], { sides: 12 });
  model.lathe(
    "#d5d8de stone",
    [
      [0.8, 0],
      [0.4, 1.6],
      [1.4, 2.2],
      [1.4, 2.35],
      [0.3, 2.36],
      [0.25, 3.2],
      [0.7, 3.6],
    ],
    [0, 0, 0],
    { sides: 10 },
  );
  model.tube(WATER, [1.25, 1.25, 0.1], [0, 2.32, 0], { sides: 10 });
  model.ring(6, 0, () =>
    model.limb(
      "#bdeeff",
      [
        [0, 2.4, 1.2],
        [0, 2.1, 1.7],
        [0, 0.6, 1.95],
      ],
      0.06,
      0.1,
      3,
    ),
  );
  model.lathe(
    GOLD,
    [
      [0, 0],
      [0.45, 0.6],
      [0, 1.4],
    ],
    [0, 3.6, 0],
    { sides: 5 },
  );
};

export const lantern =
  (light: Colour): Build =>
  (model) => {
    model.ring(6, 0.6, () =>
      model.ball("#9aa1ab stone", 0.4, [0, 0.1, 0], { sides: 5, rough: 0.06 }),
    );
    model.box(BEAM, [0.28, 4.4, 0.28], [0, 2.1, 0]);
    model.box(BEAM, [2.2, 0.2, 0.2], [0, 4.1, 0]);
    for (const side of SIDES) {
      model.tube(`${light} gleam`, [0.22, 0.34, 0.6], [side * 0.95, 3.1, 0]);
      model.tube(IRON, [0.45, 0, 0.4], [side * 0.95, 3.7, 0]);
      model.box(WOOD, [1.4, 0.36, 0.1], [side * 0.4, 2.1 + side * 0.25, 0.2], {
        turn: [0, side * 0.3, side * 0.08],
      });
    }
  };

export const graves =
  (stone: Colour, flame: Colour): Build =>
  (model) => {
    model.ring(7, 2.8, (index) =>
      model.group([0, 0, 0], { turn: [model.dice.spread(0.2), 0, model.dice.spread(0.2)] }, () => {
        model.box(`${stone} stone`, index % 2 ? [0.35, 2.2, 0.3] : [1.1, 1.7, 0.3], [0, 0.7, 0], {
          top: [0.8, 1],
        });
        if (index % 2) model.box(`${stone} stone`, [1.2, 0.32, 0.32], [0, 1.3, 0]);
        model.ball("#54483c stone", 0.6, [0, 0, 0.9], { sides: 5, scale: [1, 0.5, 1.5] });
      }),
    );
    fire(model, [0, 0, 0], flame);
  };

export const ribcage =
  (bone: Colour): Build =>
  (model) => {
    times(6, (rib) =>
      model.group([0, 0, rib * 1.1 - 3], { scale: 1 - Math.abs(rib - 3) * 0.12 }, () => {
        for (const side of SIDES)
          model.limb(
            bone,
            [
              [0, 3.4, 0],
              [side * 1.5, 2.9, 0],
              [side * 2.1, 1.4, 0],
              [side * 1.7, -0.3, 0],
            ],
            0.24,
            0.1,
          );
        model.box(bone, [0.6, 0.6, 1.1], [0, 3.4, 0]);
      }),
    );
    model.ball(bone, 1.1, [0, 0.7, 4], { scale: [1, 0.9, 1.4] });
    for (const side of SIDES) model.ball(INK, 0.3, [side * 0.6, 1.1, 4.8], { sides: 4 });
  };

export const chest =
  (wood: Colour): Build =>
  (model) => {
    model.box(`${wood} planks`, [1.5, 0.8, 1], [0, 0.4, 0]);
    model.tube(`${wood} planks`, [0.52, 0.52, 1.5], [0.75, 0.8, 0], {
      sides: 8,
      turn: [0, 0, QUARTER],
    });
    for (const side of SIDES) {
      model.tube(GOLD, [0.57, 0.57, 0.16], [side * 0.5 + 0.08, 0.8, 0], {
        sides: 8,
        turn: [0, 0, QUARTER],
      });
      model.box(GOLD, [0.16, 0.8, 1.08], [side * 0.5, 0.4, 0]);
    }
    model.box(IVORY, [0.25, 0.3, 0.15], [0, 0.75, 0.55]);
    model.ring(14, 1, () =>
      model.tube(GOLD, [0.16, 0.16, model.dice.roll(0.05, 0.3)], [0, 0, model.dice.spread(0.2)], {
        sides: 7,
      }),
    );
  };
