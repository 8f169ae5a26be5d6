import type { Dice } from "./dice.js";
import { isLand } from "./land.js";
import { ahead, type Spot } from "./spot.js";
import { createThing, Figure, stride } from "./thing.js";
import type { World } from "./world-data.js";

interface Visitor {
  readonly figure: Figure;
  goal: Spot;
  secondsLeft: number;
}

const SPEED = { afoot: 5, mounted: 9 };

/** Other players. Who turns up, when, and in what outfit is chance: nothing foretells it. */
export class Crowd {
  readonly #world: World;
  readonly #dice: Dice;
  #visitors: Visitor[] = [];

  constructor(world: World, dice: Dice) {
    this.#world = world;
    this.#dice = dice;
  }

  get figures(): Figure[] {
    return this.#visitors.map(({ figure }) => figure);
  }

  advance(seconds: number, hero: Spot): void {
    if (this.#dice.roll() < (this.#world.crowd.perMinute / 60) * seconds) this.#arrive(hero);
    for (const visitor of this.#visitors) {
      const { figure, goal } = visitor;
      const metres = SPEED[figure.mount ? "mounted" : "afoot"] * seconds;
      if (stride(figure.body, goal, metres)) visitor.goal = this.#near(hero, 0.2);
      figure.body.present = (visitor.secondsLeft -= seconds) > 0;
      figure.gather();
    }
    this.#visitors = this.#visitors.filter(({ figure }) => figure.body.present);
  }

  #arrive(hero: Spot): void {
    const dice = this.#dice;
    const { names, bodies, mounts, gear } = this.#world.crowd;
    const free = names.filter((name) => this.figures.every(({ body }) => body.name !== name));
    const name = dice.pick(free.length > 0 ? free : names);
    const at = this.#near(hero, 0.6);
    const figure = new Figure(createThing("player", dice.favour(bodies), at, { name }));
    if (dice.roll() < 0.55) figure.equip("mount", dice.favour(mounts));
    if (dice.roll() < 0.65) figure.equip("gear", dice.favour(gear));
    this.#visitors.push({ figure, goal: this.#near(hero, 0.1), secondsLeft: dice.roll(5, 14) });
  }

  /** A spot on land, between `closest` view distances from the hero and the edge of the view. */
  #near(hero: Spot, closest: number): Spot {
    const metres = this.#world.viewDistance * this.#dice.roll(closest, 0.95);
    const spot = ahead(hero, this.#dice.angle(), metres);
    return isLand(this.#world, spot) ? spot : { x: hero.x, z: hero.z };
  }
}
