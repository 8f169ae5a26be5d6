import { BEAM, GLOW, GOLD, INK, IVORY, type Colour, type Paint } from "./paint.js";
import { QUARTER, SIDES, times, type Build, type Sculpture } from "./sculpture.js";

export interface Breed {
  /** Leg length, body radius and neck length. */
  readonly build: readonly [legs: number, girth: number, neck: number];
  readonly hide?: "fur" | "scales" | "spots" | "stripes";
  readonly horns?: "antlers" | "tusks" | "spike" | "swept";
  readonly wings?: boolean;
  readonly saddle?: Colour;
  readonly size?: number;
  /** Multiplies the number of facets, for creatures that are seen large. */
  readonly detail?: number;
}

const LUNGE = { idle: { swing: 0.02 }, walk: { swing: 0.06 }, attack: { swing: 0.35 } };

function headgear(model: Sculpture, horns: Breed["horns"], side: number): void {
  if (horns === "tusks")
    model.limb(
      IVORY,
      [
        [side * 0.2, -0.15, 0.5],
        [side * 0.36, -0.05, 0.7],
        [side * 0.36, 0.25, 0.75],
      ],
      0.08,
      0,
    );
  if (horns === "swept")
    model.limb(
      IVORY,
      [
        [side * 0.2, 0.25, 0],
        [side * 0.42, 0.6, -0.3],
        [side * 0.4, 0.7, -0.8],
      ],
      0.14,
      0,
    );
  if (horns === "spike" && side > 0)
    model.limb(
      GOLD,
      [
        [0, 0.3, 0.2],
        [0, 1.1, 0.6],
      ],
      0.1,
      0,
    );
  if (horns !== "antlers") return;
  model.limb(
    IVORY,
    [
      [side * 0.15, 0.3, 0],
      [side * 0.5, 0.7, -0.1],
      [side * 0.6, 1.3, -0.3],
    ],
    0.07,
    0.02,
    3,
  );
  times(2, (tine) =>
    model.limb(
      IVORY,
      [
        [side * (0.4 + tine * 0.15), 0.6 + tine * 0.3, -0.1],
        [side * 0.3, 1 + tine * 0.3, 0.25],
      ],
      0.05,
      0,
      3,
    ),
  );
}

function wing(model: Sculpture, side: number, bone: Paint, web: Paint): void {
  const flap = { axis: "z", swing: side * 0.35 } as const;
  model.bone(
    `wing${side}`,
    [side * 0.35, 0.4, 0.35],
    { idle: flap, walk: flap, attack: flap },
    () => {
      const wrist = [side * 0.9, 1, 0.2] as const;
      const tips = [
        [side * 2.3, 0.9, -0.3],
        [side * 1.8, 0.4, -0.9],
        [side * 1, 0.1, -1.1],
        [0, 0, -0.8],
      ] as const;
      model.limb(bone, [[0, 0, 0], wrist], 0.12, 0.08);
      tips.forEach((tip, finger) => {
        model.limb(bone, [wrist, tip], 0.06, 0.02, 3);
        model.sheet(web, [wrist, tip, tips[finger + 1] ?? [0, 0, 0]]);
      });
    },
  );
}

/** Anything on four legs, from a fox to a dragon. */
export const beast =
  (coat: Colour, accent: Colour, breed: Breed): Build =>
  (model) => {
    const {
      build: [legs, girth, neck],
      hide = "fur",
      horns,
      saddle,
      size = 1,
      detail = 1,
    } = breed;
    const skin: Paint = `${coat} ${hide}`;
    const trim: Paint = `${accent} fur`;
    const sides = 7 * detail;
    model.group([0, 0, 0], { scale: size }, () =>
      model.bone("body", [0, legs + girth * 0.6, 0], LUNGE, () => {
        model.ball(skin, girth, [0, 0, 0], {
          sides: sides + 1,
          scale: [1, 2.1, 1],
          turn: [QUARTER, 0, 0],
        });
        model.ball(trim, girth * 0.88, [0, 0, girth * 1.15], { sides, rough: 0.03 / detail });
        if (saddle) {
          model.tube(`${saddle} cloth`, [girth * 1.08, girth * 1.08, 0.8], [0, 0.03, -0.45], {
            sides: 8,
            turn: [QUARTER, 0, 0],
          });
          model.box(BEAM, [0.5, 0.3, 0.14], [0, girth + 0.1, -0.45]);
        } else if (hide === "scales") {
          times(5 * detail, (spine) =>
            model.tube(
              trim,
              [0.14, 0, 0.45],
              [0, girth * 0.8, girth * (1.1 - (0.5 * spine) / detail)],
              { sides: 4, turn: [-0.4, 0, 0] },
            ),
          );
        }
        model.bone(
          "neck",
          [0, girth * 0.3, girth * 1.4],
          { idle: { swing: 0.12 }, attack: { swing: 0.5 } },
          () => {
            model.limb(
              skin,
              [
                [0, -0.1, -0.1],
                [0, neck, 0.35],
              ],
              girth * 0.7,
              0.27,
              sides - 1,
            );
            model.group([0, neck + 0.05, 0.45], {}, () => {
              model.ball(skin, 0.42, [0, 0, 0], { sides });
              model.box(trim, [0.42, 0.55, 0.36], [0, -0.1, 0.5], {
                top: [0.7, 0.7],
                turn: [QUARTER, 0, 0],
              });
              model.box(INK, [0.16, 0.11, 0.1], [0, 0, 0.78]);
              for (const side of SIDES) {
                model.box(
                  hide === "scales" ? GLOW : INK,
                  [0.1, 0.13, 0.1],
                  [side * 0.22, 0.13, 0.3],
                );
                model.tube(skin, [0.16, 0, 0.42], [side * 0.22, 0.26, -0.08], {
                  sides: 3,
                  turn: [0, 0, -side * 0.3],
                });
                headgear(model, horns, side);
              }
            });
          },
        );
        model.bone(
          "tail",
          [0, girth * 0.3, -girth * 1.8],
          { idle: { axis: "y", swing: 0.4 } },
          () => {
            if (hide === "scales")
              model.limb(
                skin,
                [
                  [0, -0.1, 0.3],
                  [0, -0.3, -0.7],
                  [0.2, -0.2, -1.4],
                  [0.1, 0.2, -2],
                ],
                girth * 0.6,
                0.02,
                sides - 1,
              );
            else
              model.lathe(
                trim,
                [
                  [0.07, 0],
                  [0.22, 0.5],
                  [0, 1],
                ],
                [0, 0, 0],
                { sides: 5, turn: [-1.9, 0, 0] },
              );
          },
        );
        for (const side of SIDES) {
          if (breed.wings) wing(model, side, skin, trim);
          for (const end of SIDES) {
            const floor = -legs - girth * 0.6;
            model.bone(
              `leg${side}${end}`,
              [side * girth * 0.6, 0, end * girth * 1.1],
              { walk: { swing: 0.7 * side * end } },
              () => {
                model.lathe(
                  skin,
                  [
                    [0.11, floor],
                    [0.13, floor / 2],
                    [girth * 0.45, 0],
                  ],
                  [0, 0, 0],
                  { sides: sides - 2 },
                );
                model.box(trim, [0.26, 0.16, 0.34], [0, floor + 0.08, 0.04]);
              },
            );
          }
        }
      }),
    );
  };

/** Spiders, crabs and, with a sting, scorpions. */
export const crawler =
  (shell: Colour, mark: Colour, sting = false): Build =>
  (model) =>
    model.bone("body", [0, 0.7, 0], LUNGE, () => {
      const paint: Paint = `${shell} scales`;
      model.ball(paint, 0.5, [0, 0, 0.3], { sides: 7 });
      model.ball(`${mark} spots`, 0.7, [0, 0.15, -0.55], {
        sides: 8,
        scale: [1, sting ? 0.55 : 0.9, 1.1],
      });
      if (sting)
        model.limb(
          paint,
          [
            [0, 0.1, -1.1],
            [0, 0.8, -1.6],
            [0, 1.6, -1.3],
            [0, 1.7, -0.4],
          ],
          0.3,
          0.02,
          5,
        );
      for (const side of SIDES) {
        model.ball(GLOW, 0.11, [side * 0.18, 0.18, 0.72], { sides: 4 });
        model.ball(paint, sting ? 0.3 : 0.14, [side * (sting ? 0.6 : 0.2), -0.2, 1], {
          sides: 5,
          scale: [1, 0.7, 1.6],
        });
        model.bone(`legs${side}`, [side * 0.3, 0, 0], { walk: { axis: "y", swing: 0.35 } }, () =>
          times(4, (leg) => {
            const z = 0.75 - leg * 0.5;
            model.limb(
              paint,
              [
                [0, 0, z * 0.4],
                [side * 0.8, 0.5, z],
                [side * 1.3, -0.7, z * 1.5],
              ],
              0.12,
              0.03,
            );
          }),
        );
      }
    });
