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

function casement(model: Sculpture, at: Triple, shutter: Paint): void {
  model.group(at, {}, () => {
    model.box(GLOW, [0.8, 0.95, 0.16], [0, 0, 0]);
    model.box(BEAM, [0.1, 0.95, 0.22], [0, 0, 0]);
    model.box(shutter, [1.5, 1.05, 0.1], [0, 0, 0]);
    model.box(BEAM, [1.2, 0.16, 0.45], [0, -0.58, 0]);
  });
}

function door(model: Sculpture, z: number): void {
  model.box(BEAM, [1.7, 2.5, 0.2], [0, 1.35, z]);
  model.box(WOOD, [1.3, 2.2, 0.3], [0, 1.3, z]);
  model.box(STONE, [2.1, 0.5, 1.2], [0, 0.05, z + 0.4]);
}

export function flag(model: Sculpture, at: Triple, cloth: Colour): void {
  model.group(at, {}, () => {
    model.tube(IRON, [0.07, 0.05, 2.2], [0, 0, 0], { sides: 3 });
    model.sheet(cloth, [
      [0, 2.2, 0],
      [0, 1.3, 0],
      [1.7, 1.7, 0.3],
    ]);
  });
}

export const house =
  (wall: Paint, roof: Colour, width: number, floors: number): Build =>
  (model) => {
    const depth = 4.8;
    const eaves = 0.6 + floors * 2.6;
    model.box(STONE, [width + 0.3, 1.4, depth + 0.3], [0, 0.1, 0]);
    model.box(wall, [width, eaves, depth], [0, eaves / 2, 0]);
    model.box(wall, [width, 2.5, depth], [0, eaves + 1.25, 0], { top: [1, 0] });
    model.ring(2, 0, (back) => {
      model.box(`${roof} shingles`, [width + 1.1, 4.3, 0.25], [0, eaves + 1.1, 1.5], {
        turn: [-0.77, 0, 0],
      });
      for (const side of SIDES)
        model.box(BEAM, [0.35, eaves, 0.35], [(side * width) / 2, eaves / 2, depth / 2]);
      times(floors, (floor) => {
        const y = 2 + floor * 2.5;
        for (const side of SIDES) casement(model, [side * width * 0.31, y, depth / 2], roof);
        model.group([width / 2, 0, 0], { turn: [0, QUARTER, 0] }, () =>
          casement(model, [0, y, 0], roof),
        );
      });
      if (!back) door(model, depth / 2);
    });
    times(floors, (floor) =>
      model.box(BEAM, [width + 0.2, 0.25, depth + 0.2], [0, 3.1 + floor * 2.6, 0]),
    );
    model.box(BEAM, [width + 1.3, 0.3, 0.4], [0, eaves + 2.7, 0]);
    model.box(wall, [1.5, 1.3, 1.8], [0, eaves + 1.1, 1.6]);
    model.box(`${roof} shingles`, [2.2, 0.9, 2.4], [0, eaves + 2.15, 1.5], { top: [0, 1] });
    model.box(GLOW, [0.7, 0.7, 0.1], [0, eaves + 1.25, 2.52]);
    model.box(STONE, [0.9, 3, 0.9], [width * 0.3, eaves + 2.1, -0.9]);
    model.box(IRON, [1.1, 0.25, 1.1], [width * 0.3, eaves + 3.6, -0.9]);
  };

function turret(model: Sculpture, wall: Paint, roof: Colour, height: number): void {
  model.lathe(
    wall,
    [
      [2.6, -0.5],
      [2.2, height / 2],
      [2.1, height],
      [2.7, height + 0.6],
    ],
    [0, 0, 0],
    { sides: 8 },
  );
  model.ring(8, 2.3, () => model.box(wall, [1, 0.8, 0.45], [0, height + 1, 0]));
  model.lathe(
    `${roof} shingles`,
    [
      [2.1, 0],
      [1, 1.7],
      [0, 4.2],
    ],
    [0, height + 1.1, 0],
    { sides: 8 },
  );
  model.ring(4, 2, (side) => casement(model, [0, height - 1.4 - (side % 2) * 1.5, 0], roof));
  flag(model, [0, height + 4.8, 0], roof);
}

export const tower =
  (stone: Colour, roof: Colour, height: number): Build =>
  (model) => {
    turret(model, `${stone} bricks`, roof, height);
    door(model, 2.35);
  };

export const windmill: Build = (model) =>
  model.bone("mill", [0, 0, 0], {}, () => {
    model.tube(STONE, [3.1, 2.8, 2], [0, -0.4, 0], { sides: 8 });
    model.tube("#f3e6c8 planks", [2.7, 1.9, 6.4], [0, 1.5, 0], { sides: 8 });
    model.lathe(
      "#c9523f shingles",
      [
        [2.5, 0],
        [1.7, 1.5],
        [0, 2.7],
      ],
      [0, 7.8, 0],
      { sides: 8 },
    );
    door(model, 2.75);
    model.ring(4, 2.15, () => casement(model, [0, 4.6, 0], "#c9523f"));
    model.bone("sails", [0, 7.6, 2.8], { idle: { axis: "z", spin: true } }, () => {
      model.ball(BEAM, 0.55, [0, 0, -0.2]);
      times(4, (sail) =>
        model.group([0, 0, 0], { turn: [0, 0, sail * QUARTER + 0.5] }, () => {
          model.box(BEAM, [0.2, 4.8, 0.2], [0, 2.4, 0]);
          model.box("#fff6e0 bricks", [1.3, 3.6, 0.08], [0.7, 2.9, 0]);
        }),
      );
    });
  });

export const adobe =
  (wall: Colour, dome: Colour): Build =>
  (model) => {
    model.box(`${wall} stone`, [6, 4.2, 5], [0, 1.6, 0], { top: [0.94, 0.94] });
    model.box(`${wall} stone`, [3, 3, 3.4], [4, 1, -0.4]);
    model.lathe(
      `${dome} scales`,
      [
        [1.7, 0],
        [2.1, 1],
        [1.5, 2.1],
        [0.3, 2.9],
        [0, 3.8],
      ],
      [0, 3.7, 0],
      { sides: 10 },
    );
    times(6, (beam) => model.box(BEAM, [0.25, 0.25, 5.7], [beam - 2.5, 3.2, 0]));
    model.box(`${dome} stripes`, [3, 0.1, 1.8], [0, 2.8, 3.2], { turn: [0.3, 0, 0] });
    model.ring(2, 2.45, () => SIDES.forEach((side) => casement(model, [side * 1.9, 1.9, 0], dome)));
    door(model, 2.45);
  };

export const ruin =
  (stone: Colour, columns: number): Build =>
  (model) => {
    const paint: Paint = `${stone} stone`;
    times(2, (step) =>
      model.tube(
        `${stone} bricks`,
        [4.8 - step * 0.6, 4.7 - step * 0.6, 0.7],
        [0, step * 0.35 - 0.4, 0],
        { sides: 10 },
      ),
    );
    model.ring(columns, 3.3, (index) => {
      const height = index % 3 === 2 ? model.dice.roll(1, 2.4) : 4.4;
      model.box(paint, [1.2, 0.4, 1.2], [0, 0.8, 0]);
      model.tube(`${stone} planks`, [0.48, 0.4, height], [0, 1, 0], { sides: 7, rough: 0.03 });
      if (height > 4) model.box(paint, [19 / columns, 0.6, 1.1], [0, 5.6, 0]);
    });
    model.clump(4, 1.8, () => model.ball(paint, 0.7, [0, 0.9, 0], { sides: 5, rough: 0.15 }));
  };

export const shrine =
  (stone: Colour, gem: Colour): Build =>
  (model) => {
    const paint: Paint = `${stone} stone`;
    model.tube(`${stone} bricks`, [2.2, 1.9, 0.9], [0, -0.3, 0], { sides: 8 });
    model.box(paint, [1.5, 5, 1.5], [0, 3, 0], { top: [0.6, 0.6] });
    model.lathe(
      `${gem} gleam`,
      [
        [0, 0],
        [0.7, 0.8],
        [0, 2],
      ],
      [0, 5.7, 0],
      { sides: 5 },
    );
    model.ring(7, 3.8, () => {
      model.lathe(
        paint,
        [
          [0.6, -0.4],
          [0.7, 1.2],
          [0.4, model.dice.roll(2, 3)],
        ],
        [0, 0, 0],
        { sides: 5, rough: 0.1 },
      );
      model.ball(`${gem} gleam`, 0.3, [0, 1.4, 0.55], { sides: 4 });
    });
  };

export const pyramid: Build = (model) => {
  times(7, (step) => {
    const width = 15 - step * 1.9;
    model.box("#e3b877 bricks", [width, 1.4, width], [0, step * 1.3 + 0.3, 0], {
      top: [0.95, 0.95],
    });
    model.ring(4, width / 2, () => {
      times(3, (stair) =>
        model.box(
          "#f3d9a4 stone",
          [2.2, 0.45, 1.2],
          [0, step * 1.3 + stair * 0.43, 0.3 - stair * 0.32],
        ),
      );
      for (const side of SIDES)
        model.ball("#35b8b2 gleam", 0.4, [(side * width) / 2.6, step * 1.3 + 1.2, -0.5]);
    });
  });
  model.box(GOLD, [3, 2.6, 3], [0, 10.1, 0], { top: [0, 0] });
};

/** The largest model: walls laid stone by stone. */
export const citadel: Build = (model) => {
  const { dice } = model;
  const stones: Paint[] = ["#6c6478 stone", "#5a5468 stone", "#7b7286 stone"];
  model.ring(6, 8, (side) => {
    model.group([4.6, 0, 0], { scale: 0.8 }, () => turret(model, "#6c6478 bricks", "#d6402f", 9));
    times(15, (row) =>
      times(19, (column) => {
        const x = (column - 9 + (row % 2) / 2) * 0.39;
        const gate = side === 0 && Math.hypot(x, Math.max(0, row - 6) * 0.38) < 1.5;
        if (gate || (row === 14 && column % 4 < 2)) return;
        model.box(dice.pick(stones), [0.37, 0.36, dice.roll(1, 1.25)], [x, row * 0.38, 0]);
      }),
    );
    model.sheet("#d6402f cloth", [
      [-0.6, 4.8, 0.7],
      [-0.6, 3.4, 0.7],
      [0, 2.9, 0.7],
      [0.6, 3.4, 0.7],
      [0.6, 4.8, 0.7],
    ]);
  });
  model.group([0, 0, 0], { scale: 1.5 }, () => turret(model, "#5a5468 bricks", "#d6402f", 8));
  model.box(INK, [3, 4, 0.2], [0, 1.7, 7.6]);
};

export const lighthouse: Build = (model) => {
  model.ring(6, 2.4, () => model.ball("#9aa1ab stone", 1.2, [0, 0.1, 0], { sides: 5, rough: 0.2 }));
  times(5, (band) =>
    model.tube(
      band % 2 ? "#e0523f bricks" : "#fbf5e6 bricks",
      [2.2 - band * 0.18, 2.02 - band * 0.18, 1.6],
      [0, band * 1.6, 0],
      { sides: 10 },
    ),
  );
  model.tube(IRON, [1.4, 2, 0.4], [0, 8, 0], { sides: 10 });
  model.ring(10, 1.85, () => model.box(IVORY, [0.12, 0.7, 0.12], [0, 8.7, 0]));
  model.tube(GLOW, [1, 1, 1.4], [0, 8.4, 0], { sides: 8 });
  model.tube("#e0523f shingles", [1.6, 0, 1.5], [0, 9.8, 0], { sides: 8 });
};
