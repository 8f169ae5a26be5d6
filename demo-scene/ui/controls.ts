import { Vector3 } from "@babylonjs/core/Maths/math.vector.js";
import { gap, nearest, type Spot } from "../game/spot.js";
import type { Thing } from "../game/thing.js";
import type { Play } from "../play.js";
import type { ScreenPoint } from "../view/stage.js";
import type { Labels } from "./labels.js";

const DIRECTIONS: Record<string, Spot | undefined> = {
  KeyW: { x: 0, z: 1 },
  ArrowUp: { x: 0, z: 1 },
  KeyS: { x: 0, z: -1 },
  ArrowDown: { x: 0, z: -1 },
  KeyA: { x: -1, z: 0 },
  ArrowLeft: { x: -1, z: 0 },
  KeyD: { x: 1, z: 0 },
  ArrowRight: { x: 1, z: 0 },
};
const USE_METRES = 16;
const FINGER_PIXELS = 40;
/** A press that lasts longer than this steers for as long as it is held. */
const HOLD_MS = 250;

/** Keyboard, mouse and touch. Any of them takes over from the bot. */
export class Controls {
  readonly #play: Play;
  readonly #labels: Labels;
  readonly #canvas: HTMLCanvasElement;
  readonly #held = new Set<Spot>();
  /** Space and Enter press a control only for someone who has reached it with Tab. */
  #isTabbing = false;
  #press: { point: ScreenPoint; since: number } | undefined;

  constructor(play: Play, labels: Labels, canvas: HTMLCanvasElement, signal: AbortSignal) {
    this.#play = play;
    this.#labels = labels;
    this.#canvas = canvas;
    const lift = (): void => void (this.#press = undefined);
    addEventListener("keydown", (event) => this.#onKey(event), { signal });
    addEventListener("keyup", ({ code }) => this.#held.delete(DIRECTIONS[code] as Spot), {
      signal,
    });
    addEventListener("blur", () => this.#held.clear(), { signal });
    canvas.addEventListener("pointerdown", (event) => this.#onPress(event), { signal });
    canvas.addEventListener("pointermove", (event) => this.#onDrag(event), { signal });
    addEventListener("pointerdown", () => (this.#isTabbing = false), { signal });
    addEventListener("pointerup", lift, { signal });
    addEventListener("pointercancel", lift, { signal });
  }

  act(): void {
    const { game, stage } = this.#play;
    const { x, z } = game.hero.body;
    if (this.#held.size > 0) {
      const step = (axis: keyof Spot): number =>
        1.2 * Math.sign([...this.#held].reduce((sum, direction) => sum + direction[axis], 0));
      game.goal = { x: x + step("x"), z: z + step("z") };
    } else if (this.#press && performance.now() - this.#press.since > HOLD_MS) {
      game.goal = stage.toGround(this.#press.point);
    }
  }

  #onKey(event: KeyboardEvent): void {
    const { code, target, ctrlKey, metaKey, altKey, repeat } = event;
    if (ctrlKey || metaKey || altKey || document.querySelector("dialog[open]")) return;
    const { game } = this.#play;
    const direction = DIRECTIONS[code];
    this.#isTabbing ||= code === "Tab";
    const onButton = this.#isTabbing && (target as Element).matches("button");
    const use = code === "KeyE" || (!onButton && (code === "Space" || code === "Enter"));
    const digit = /^Digit(\d)$/.exec(code)?.[1];
    if (direction) {
      this.#held.add(direction);
      // A tap that ends before the next tick still takes a step.
      this.act();
    } else if (digit) game.answer(Number(digit) - 1);
    else if (!use || repeat) return;
    else if (game.dialogue) game.answer(0);
    else {
      const close = this.#usable().filter((thing) => gap(thing, game.hero.body) < USE_METRES);
      const { objective } = game;
      game.goal =
        close.find((thing) => thing === objective) ?? nearest(game.hero.body, close) ?? game.goal;
    }
    this.#play.driver = this;
    event.preventDefault();
    (event.composedPath()[0] as HTMLElement).blur();
  }

  #onPress(event: PointerEvent): void {
    const { game, stage } = this.#play;
    const point = this.#pointOf(event);
    const { clientWidth, clientHeight } = this.#canvas;
    const pixelsFrom = (thing: Thing): number => {
      const middle = new Vector3(thing.x, game.catalog[thing.model].height / 2, thing.z);
      const { x, y } = stage.toScreen(middle);
      return Math.hypot((x - point.x) * clientWidth, (y - point.y) * clientHeight);
    };
    const [touched] = this.#usable()
      .filter((one) => pixelsFrom(one) < FINGER_PIXELS + 5 * game.catalog[one.model].radius)
      .sort((a, b) => pixelsFrom(a) - pixelsFrom(b));
    const labelled = this.#labels.thingsAt(event.clientX, event.clientY);
    const thing = labelled.find((one) => game.isUsable(one)) ?? touched;
    this.#play.driver = this;
    game.goal = thing ?? stage.toGround(point);
    if (!thing) this.#press = { point, since: performance.now() };
  }

  #onDrag(event: PointerEvent): void {
    if (this.#press) this.#press.point = this.#pointOf(event);
  }

  #pointOf({ offsetX, offsetY }: PointerEvent): ScreenPoint {
    return { x: offsetX / this.#canvas.clientWidth, y: offsetY / this.#canvas.clientHeight };
  }

  #usable(): Thing[] {
    const { game } = this.#play;
    return [...game.inView].filter((thing) => game.isUsable(thing));
  }
}
