import { Vector3 } from "@babylonjs/core/Maths/math.vector.js";
import type { Watcher } from "../game/game.js";
import { ahead, bearing, gap } from "../game/spot.js";
import type { Thing } from "../game/thing.js";
import type { Play } from "../play.js";
import { byId, make, setText } from "./dom.js";

/** The quest marker hangs over a target within this, and points the way to one beyond it. */
const MARKER_METRES = 15;
const NAME_METRES = { people: 26, others: 10 };

/** What floats over the world: names, health, remarks and the quest marker. */
export class Labels implements Watcher {
  readonly #play: Play;
  readonly #layer = byId("labels");
  readonly #names = new Map<Thing, { label: HTMLElement; health: HTMLMeterElement }>();
  readonly #arrow = make("b", "");
  readonly #distance = make("span", "");
  readonly #marker = make("div", "marker", this.#distance, this.#arrow);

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
    if (!objective) return;
    const [metres, heading] = [gap(hero, objective), bearing(hero, objective)];
    const isNear = metres < MARKER_METRES;
    const { x, z } = ahead(hero, heading, 8);
    const bob = 20 + 4 * Math.sin(performance.now() / 160);
    if (isNear) this.#place(this.#marker, this.#above(objective), bob);
    else this.#place(this.#marker, new Vector3(x, 0, z), -14);
    this.#arrow.style.rotate = `${isNear ? Math.PI : heading}rad`;
    setText(this.#distance, isNear ? "" : `${Math.round(metres)} m`);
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
