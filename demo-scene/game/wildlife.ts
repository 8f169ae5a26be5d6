import type { Catalog } from "./catalog.js";
import { Dice } from "./dice.js";
import { reachOf } from "./reach.js";
import { ahead, bearing, gap, type Spot } from "./spot.js";
import { stride, type Thing } from "./thing.js";
import type { World } from "./world-data.js";

interface Life {
  readonly home: Spot;
  readonly dice: Dice;
  /** The blows it takes: none for a peaceful creature or a pickup. */
  readonly health: number;
  wounds: number;
  goal: Spot;
  /** Seconds until it strolls on or, if it is gone, comes back. */
  wait: number;
}

const ROAM_METRES = 4;
const CHASE_METRES = 11;
const RESPAWN_SECONDS = 25;

/** Creatures stroll, chase the hero and fall. They and pickups come back after a while. */
export class Wildlife {
  readonly #lives = new Map<Thing, Life>();
  readonly #catalog: Catalog;

  constructor(world: World, catalog: Catalog, things: readonly Thing[]) {
    this.#catalog = catalog;
    const packs = world.areas.flatMap(({ creatures }) => creatures);
    for (const thing of things) {
      if (thing.role !== "creature" && thing.role !== "pickup") continue;
      const home = { x: thing.x, z: thing.z };
      const health = packs.find(({ id }) => id === thing.target)?.health ?? 0;
      const dice = new Dice("life", this.#lives.size);
      this.#lives.set(thing, { home, dice, health, wounds: 0, goal: home, wait: 0 });
    }
  }

  isHostile(thing: Thing): boolean {
    return !!this.#lives.get(thing)?.health;
  }

  /** How close the hero must stand to deal with it. */
  reach(thing: Thing): number {
    return reachOf(this.#catalog[thing.model]);
  }

  /** Strikes a creature or takes a pickup. True if that was the end of it. */
  strike(thing: Thing): boolean {
    const life = this.#lives.get(thing);
    if (!life) return false;
    thing.present = ++life.wounds < life.health;
    if (thing.present) thing.vigour = 1 - life.wounds / life.health;
    else life.wait = RESPAWN_SECONDS;
    return !thing.present;
  }

  advance(seconds: number, hero: Spot): void {
    for (const [thing, life] of this.#lives) {
      life.wait -= seconds;
      thing.clip = "idle";
      if (!thing.present) {
        if (life.wait > 0) continue;
        Object.assign(thing, life.home, { present: true, vigour: 1 });
        life.wounds = 0;
      } else if (life.health > 0 && gap(life.home, hero) < CHASE_METRES) {
        thing.heading = bearing(thing, hero);
        if (gap(thing, hero) < this.reach(thing)) thing.clip = "attack";
        else stride(thing, hero, 4 * seconds);
      } else if (thing.role === "creature" && life.wait <= 0) {
        if (!stride(thing, life.goal, 2 * seconds)) continue;
        life.goal = ahead(life.home, life.dice.angle(), ROAM_METRES);
        life.wait = life.dice.roll(1, 5);
      }
    }
  }
}
