import { BEAM, GOLD, INK, IRON, IVORY, STEEL, type Colour, type Paint } from "./paint.js";
import { QUARTER, SIDES, times, type Build, type Sculpture } from "./sculpture.js";

type Piece = (model: Sculpture, paint: Paint) => void;

function hair(model: Sculpture, paint: Paint): void {
  model.ball(paint, 0.56, [0, 0.12, -0.12], { sides: 8, rough: 0.02 });
}

function horns(model: Sculpture): void {
  for (const side of SIDES)
    model.limb(
      IVORY,
      [
        [side * 0.4, 0.3, 0],
        [side * 0.75, 0.5, 0],
        [side * 0.75, 0.95, 0.1],
      ],
      0.14,
      0,
    );
}

/** Placed from the middle of the head. */
const HATS = {
  hair(model, paint) {
    hair(model, paint);
    model.ball(paint, 0.25, [0, 0.62, -0.3], { sides: 5 });
  },
  wizard(model, paint) {
    model.lathe(
      paint,
      [
        [0.9, 0.22],
        [0.45, 0.36],
        [0.24, 0.9],
        [0, 1.4],
      ],
      [0, 0, 0],
      { sides: 8, turn: [-0.2, 0, 0] },
    );
  },
  helm(model, paint) {
    hair(model, STEEL);
    times(4, (tuft) =>
      model.ball(paint, 0.2, [0, 0.78 - tuft * tuft * 0.04, 0.1 - tuft * 0.23], { sides: 4 }),
    );
  },
  horns(model, paint) {
    hair(model, paint);
    horns(model);
  },
  hood(model, paint) {
    hair(model, paint);
    model.tube(paint, [0.4, 0, 0.8], [0, 0.3, -0.25], { turn: [-1, 0, 0] });
  },
  crown(model, paint) {
    hair(model, paint);
    model.ring(6, 0.33, () => model.tube(GOLD, [0.16, 0, 0.45], [0, 0.5, -0.05], { sides: 3 }));
  },
  ears(model, paint) {
    for (const side of SIDES)
      model.limb(
        paint,
        [
          [side * 0.4, 0, 0],
          [side * 1, 0.3, -0.1],
        ],
        0.2,
        0,
      );
  },
} satisfies Record<string, Piece>;

/** Placed from the grip, pointing up. */
const TOOLS = {
  sword(model, paint) {
    model.lathe(
      paint,
      [
        [0.13, 0.2],
        [0.17, 1.1],
        [0, 1.4],
      ],
      [0, 0, 0],
      { sides: 4, scale: [1, 1, 0.35] },
    );
    model.box(GOLD, [0.5, 0.1, 0.14], [0, 0.18, 0]);
    model.tube(BEAM, [0.06, 0.06, 0.4], [0, -0.22, 0], { sides: 4 });
  },
  staff(model, paint) {
    model.tube(BEAM, [0.05, 0.07, 1.7], [0, -0.5, 0], { sides: 4 });
    model.ball(paint, 0.22, [0, 1.4, 0], { sides: 5 });
    model.ring(3, 0.15, () =>
      model.tube(GOLD, [0.06, 0, 0.45], [0, 1.1, 0], { sides: 3, turn: [0.4, 0, 0] }),
    );
  },
  axe(model, paint) {
    model.tube(BEAM, [0.06, 0.06, 1.5], [0, -0.3, 0], { sides: 4 });
    for (const side of SIDES)
      model.box(paint, [0.2, 0.45, 0.1], [side * 0.25, 0.9, 0], {
        top: [3.2, 0.2],
        turn: [0, 0, -side * QUARTER],
      });
  },
} satisfies Record<string, Piece>;

export interface Looks {
  readonly skin?: Colour;
  readonly tool?: keyof typeof TOOLS;
  readonly beard?: Colour;
  readonly robe?: boolean;
  readonly size?: number;
}

function head(model: Sculpture, skin: Paint, beard: Colour | undefined): void {
  model.ball(skin, 0.52, [0, 0, 0], { sides: 8 });
  for (const side of SIDES) model.box(INK, [0.1, 0.17, 0.06], [side * 0.17, 0, 0.47]);
  if (beard) model.tube(`${beard} fur`, [0, 0.33, 0.6], [0, -0.75, 0.33], { sides: 5 });
}

/** A big-headed figure, skinned, with clips to stand, run, strike and ride. */
export const person =
  (coat: Colour, hat: keyof typeof HATS, trim: Colour, looks: Looks = {}): Build =>
  (model) => {
    const { skin = "#f7c59f", tool, beard, robe = false, size = 1 } = looks;
    const cloth: Paint = `${coat} cloth`;
    const torso = {
      idle: { swing: 0.03 },
      walk: { rest: 0.15 },
      attack: { axis: "y", swing: 0.6 },
      ride: { swing: 0.08 },
    } as const;
    model.group([0, 0, 0], { scale: size }, () =>
      model.bone("body", [0, 0.7, 0], torso, () => {
        model.lathe(
          cloth,
          [
            [robe ? 0.56 : 0.44, robe ? -0.5 : -0.12],
            [0.34, 0.2],
            [0.4, 0.6],
            [0.2, 0.76],
          ],
          [0, 0, 0],
          { sides: 8 },
        );
        model.tube(BEAM, [0.39, 0.37, 0.12], [0, 0.13, 0], { sides: 8 });
        model.box(GOLD, [0.16, 0.16, 0.06], [0, 0.19, 0.37]);
        if (hat !== "ears")
          model.box(`${trim} cloth`, [0.9, 1, 0.05], [0, 0.2, -0.48], {
            top: [0.6, 1],
            turn: [0.28, 0, 0],
          });
        model.bone("head", [0, 1.15, 0], { idle: { axis: "y", swing: 0.3 } }, () => {
          head(model, skin, beard);
          HATS[hat](model, `${trim} fur`);
        });
        for (const side of SIDES) {
          const arm = {
            walk: { swing: side * 0.8 },
            ride: { rest: -0.8 },
            attack: side < 0 ? { rest: -1.1, swing: 1.3 } : {},
          };
          model.bone(`arm${side}`, [side * 0.45, 0.6, 0], arm, () => {
            model.ball(hat === "helm" ? STEEL : cloth, 0.21, [0, 0, 0], { sides: 5 });
            model.limb(
              cloth,
              [
                [0, 0, 0],
                [side * 0.12, -0.45, 0.05],
              ],
              0.13,
              0.15,
              5,
            );
            model.ball(skin, 0.14, [side * 0.13, -0.55, 0.06], { sides: 4 });
            if (tool && side < 0) {
              model.group(
                [-0.13, -0.55, 0.1],
                { turn: [tool === "staff" ? 0.25 : 1, 0, 0.15] },
                () => TOOLS[tool](model, tool === "staff" ? `${trim} gleam` : STEEL),
              );
            }
          });
          const leg = {
            walk: { swing: -side * 0.9 },
            ride: { axis: "z", rest: side * 0.8 },
          } as const;
          model.bone(`leg${side}`, [side * 0.18, 0, 0], leg, () => {
            model.tube(IRON, [0.12, 0.16, 0.5], [0, -0.5, 0], { sides: 5 });
            model.box(BEAM, [0.27, 0.26, 0.42], [0, -0.57, 0.06], { top: [1, 0.7] });
          });
        }
      }),
    );
  };

/** Gear is worn on the back, so it is placed as if on a figure standing at the origin. */
export const slung =
  (tool: keyof typeof TOOLS, metal: Colour, shield: Colour): Build =>
  (model) => {
    for (const side of SIDES) {
      model.group([side * 0.35, 0.9, -0.62], { turn: [0, 0, side * 0.6], scale: 1.25 }, () =>
        TOOLS[tool](model, `${metal} gleam`),
      );
    }
    model.group([0, 1.1, -0.68], { turn: [-QUARTER, 0, 0] }, () => {
      model.lathe(
        `${shield} planks`,
        [
          [0.55, 0],
          [0.5, 0.1],
          [0, 0.18],
        ],
        [0, 0, 0],
        { sides: 12 },
      );
      model.ball(GOLD, 0.16, [0, 0.15, 0]);
      model.ring(12, 0.53, () => model.box(`${metal} gleam`, [0.3, 0.16, 0.1], [0, 0.06, 0]));
    });
  };

export const wings =
  (feather: Colour, tip: Colour): Build =>
  (model) =>
    model.bone("harness", [0, 1.3, -0.5], {}, () => {
      for (const side of SIDES) {
        model.bone(
          `wing${side}`,
          [side * 0.15, 0, 0],
          { idle: { axis: "y", rest: side * 0.4, swing: side * 0.3 } },
          () =>
            times(12, (quill) => {
              const turn = [0, 0, -side * (0.5 + (quill % 6) * 0.27)] as const;
              const length = (quill < 6 ? 1.9 : 1.2) - (quill % 6) * 0.14;
              model.lathe(
                `${quill < 6 ? tip : feather} fur`,
                [
                  [0.04, 0],
                  [0.22, length * 0.7],
                  [0, length],
                ],
                [0, 0, 0],
                { sides: 4, turn, scale: [1, 1, quill < 6 ? 0.2 : 0.5] },
              );
            }),
        );
      }
    });
