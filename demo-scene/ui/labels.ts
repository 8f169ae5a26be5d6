import { Vector3 } from "@babylonjs/core/Maths/math.vector.js";
import type { Watcher } from "../game/game.js";
import { ahead, bearing, gap } from "../game/spot.js";
import type { Thing } from "../game/thing.js";
import type { Play } from "../play.js";
import { byId, make, setText } from "./dom.js";

/** The quest marker hangs over a target within this, and points the way to one beyond it. */
const MARKER_METRES = 15;
/** A finger may miss a label by this much. */
const SLACK_PIXELS = 8;
const NAME_METRES = { people: 26, others: 10 };

/** What floats over the world: names, health, remarks and the quest marker. */
export class Labels implements Watcher {
  readonly #play: Play;
  readonly #layer = byId("labels");
  readonly #names = new Map<Thing, { label: HTMLElement; health: HTMLMeterElement }>();
  readonly #arrow = make("b", "");
  readonly #distance = make("span", "");
  readonly #marker = make("div", "marker", this.#distance, this.#arrow);

  /** What the marker hangs over, unless it is pointing the way. */
  #marked: Thing | undefined;

  constructor(play: Play) {
    this.#play = play;
    this.#layer.replaceChildren(this.#marker);
  }

  onEnter(thing: Thing): void {
    if (!thing.name) return;
    const health = document.createElement("meter");
    const label = make("div", thing.role, thing.name, health);
    this.#names.set(thing, { label, health });
    this.#layer.append(label);
  }

  onLeave(thing: Thing): void {
    this.#names.get(thing)?.label.remove();
    this.#names.delete(thing);
  }

  onRemark(thing: Thing, text: string): void {
    const remark = make("div", "remark", text);
    remark.onanimationend = () => remark.remove();
    this.#layer.append(remark);
    this.#place(remark, this.#above(thing));
  }

  draw(): void {
    const { game, cast } = this.#play;
    const hero = cast.actors.get(game.hero.body)?.node.position ?? game.hero.body;
    for (const [thing, { label, health }] of this.#names) {
      const isSomeone = thing.role === "person" || thing.role === "player";
      label.hidden = gap(thing, hero) > NAME_METRES[isSomeone ? "people" : "others"];
      health.hidden = thing.vigour === 1;
      health.value = thing.vigour;
      this.#place(label, this.#above(thing));
    }
    const { objective } = game;
    this.#marker.hidden = !objective || !!game.dialogue;
    this.#marked = undefined;
    if (!objective) return;
    const [metres, heading] = [gap(hero, objective), bearing(hero, objective)];
    const isNear = metres < MARKER_METRES;
    if (isNear) this.#marked = objective;
    const { x, z } = ahead(hero, heading, 8);
    const bob = 20 + 4 * Math.sin(performance.now() / 160);
    if (isNear) this.#place(this.#marker, this.#above(objective), bob);
    else this.#place(this.#marker, new Vector3(x, 0, z), -14);
    this.#arrow.style.rotate = `${isNear ? Math.PI : heading}rad`;
    setText(this.#distance, isNear ? "" : `${Math.round(metres)} m`);
  }

  /** The things whose marker or name is at this point of the window, the marked one first. */
  thingsAt(x: number, y: number): Thing[] {
    const covers = (label: HTMLElement): boolean => {
      const { left, right, top, bottom } = label.getBoundingClientRect();
      return !label.hidden && Math.max(left - x, x - right, top - y, y - bottom) <= SLACK_PIXELS;
    };
    const named = [...this.#names].flatMap(([thing, { label }]) => (covers(label) ? thing : []));
    return this.#marked && covers(this.#marker) ? [this.#marked, ...named] : named;
  }

  #above(thing: Thing): Vector3 {
    const { game, cast } = this.#play;
    const { x, z } = cast.actors.get(thing)?.node.position ?? thing;
    return new Vector3(x, thing.y + game.catalog[thing.model].height * thing.scale + 0.3, z);
  }

  #place(label: HTMLElement, point: Vector3, liftPixels = 0): void {
    const { x, y } = this.#play.stage.toScreen(point);
    label.style.translate = `${100 * x}vw calc(${100 * y}dvh - ${liftPixels}px)`;
  }
}
