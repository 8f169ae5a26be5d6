import type { Catalog } from "./catalog.js";
import { Crowd } from "./crowd.js";
import { Dice } from "./dice.js";
import { Journal } from "./journal.js";
import { isLand } from "./land.js";
import { layOut, type Layout } from "./layout.js";
import { wallOf } from "./reach.js";
import { ahead, bearing, gap, nearest, type Spot } from "./spot.js";
import { createThing, Figure, stride, type Thing } from "./thing.js";
import { Wildlife } from "./wildlife.js";
import type { Area, World } from "./world-data.js";

/** The game moves in fixed ticks, so that a seed gives the same play at any frame rate. */
export const TICK_MS = 50;
const TICK = TICK_MS / 1000;
const BLOW_TICKS = 9;
/** A thing is let go a little beyond where it was requested, so that the edge does not flicker. */
export const LINGER = 1.12;
const MOUNTED_PACE = 1.3;
const PORTAL_MS = 6000;

export interface Dialogue {
  readonly speaker: Thing;
  readonly text: string;
  readonly answers: readonly string[];
  /** Where the first answer opens a portal to. */
  readonly portal?: Area;
}

/** A portal that is opening. */
export interface Portal {
  readonly name: string;
  readonly to: Spot;
  readonly opensAt: number;
}

export interface Watcher {
  onEnter?(thing: Thing): void;
  onLeave?(thing: Thing): void;
  /** Something to show above a thing for a moment. */
  onRemark?(thing: Thing, text: string): void;
  /** Comes after the hero has moved, and before things enter or leave. */
  onMove?(): void;
}

/** The rules of the game, free of any engine: the browser draws it, and Node can play it. */
export class Game {
  readonly world: World;
  readonly catalog: Catalog;
  readonly layout: Layout;
  readonly journal: Journal;
  readonly hero: Figure;
  readonly wildlife: Wildlife;
  readonly inView = new Set<Thing>();
  readonly watchers: Watcher[] = [];
  /** Milliseconds played. */
  time = 0;
  dialogue: Dialogue | undefined;
  portal: Portal | undefined;
  /** Where the hero is heading. At a thing, the hero talks to it, fights it or takes it. */
  goal: Spot | Thing | undefined;
  readonly #crowd: Crowd;
  readonly #obstacles: readonly Thing[];
  #restTicks = 0;

  constructor(world: World, catalog: Catalog, seed: string) {
    this.world = world;
    this.catalog = catalog;
    this.layout = layOut(world, catalog);
    this.journal = new Journal(world);
    this.hero = new Figure(createThing("hero", world.hero.model, world.hero.at));
    this.wildlife = new Wildlife(world, catalog, this.layout.things);
    this.#crowd = new Crowd(world, new Dice("crowd", seed));
    this.#obstacles = this.layout.things.filter(({ role }) => role === "landmark");
  }

  /** What the quest marker points at. */
  get objective(): Thing | undefined {
    const { step } = this.journal;
    if (!step) return undefined;
    const all = this.layout.things.filter(({ target }) => target === step.target);
    const present = all.filter((thing) => thing.present);
    return nearest(this.hero.body, present) ?? all[0];
  }

  /** Whether the hero can talk to it, fight it or take it. */
  isUsable(thing: Thing): boolean {
    const { present, role } = thing;
    return present && (role === "person" || role === "pickup" || this.wildlife.isHostile(thing));
  }

  answer(index: number): void {
    const { dialogue, journal, hero } = this;
    if (!dialogue?.answers[index]) return;
    const { quest } = journal;
    this.dialogue = undefined;
    if (dialogue.portal && index === 0) return this.#openPortal(dialogue.portal);
    journal.credit(dialogue.speaker.target, index);
    if (!quest?.reward || quest === journal.quest) return;
    hero.equip(this.catalog[quest.reward].kind === "mount" ? "mount" : "gear", quest.reward);
    this.#remark(hero.body, `Reward: ${quest.reward.replaceAll("-", " ")}`);
  }

  tick(): void {
    this.time += TICK_MS;
    this.#moveHero();
    if (this.portal && this.time >= this.portal.opensAt) this.#passPortal(this.portal);
    this.hero.gather();
    this.wildlife.advance(TICK, this.hero.body);
    this.#crowd.advance(TICK, this.hero.body);
    this.look();
  }

  /** Tells the watchers what has come into view and what has left it. */
  look(): void {
    const { inView, watchers } = this;
    const within = (thing: Thing, views: number): boolean =>
      thing.present && gap(thing, this.hero.body) <= views * this.world.viewDistance;
    for (const watcher of watchers) watcher.onMove?.();
    for (const thing of inView) {
      if (within(thing, LINGER)) continue;
      inView.delete(thing);
      for (const watcher of watchers) watcher.onLeave?.(thing);
    }
    const figures = [this.hero, ...this.#crowd.figures].flatMap(({ things }) => things);
    for (const thing of [...figures, ...this.layout.things]) {
      if (!within(thing, 1) || inView.has(thing)) continue;
      inView.add(thing);
      for (const watcher of watchers) watcher.onEnter?.(thing);
    }
  }

  #openPortal({ name, at }: Area): void {
    this.portal = { name, to: { x: at.x, z: at.z - 8 }, opensAt: this.time + PORTAL_MS };
  }

  #passPortal({ to }: Portal): void {
    Object.assign(this.hero.body, to);
    this.portal = this.goal = this.dialogue = undefined;
  }

  #moveHero(): void {
    const { goal } = this;
    const { body } = this.hero;
    body.clip = "idle";
    this.#restTicks--;
    if (!goal) return;
    this.dialogue = undefined;
    if ("role" in goal && gap(body, goal) <= this.wildlife.reach(goal)) this.#use(goal);
    else if (this.#walk(goal)) this.goal = undefined;
  }

  /** True once the hero has arrived or can go no further. */
  #walk(goal: Spot): boolean {
    const { body, mount } = this.hero;
    const from = { x: body.x, z: body.z };
    const metres = this.world.hero.speed * (mount ? MOUNTED_PACE : 1) * TICK;
    const arrived = stride(body, goal, metres);
    for (const obstacle of this.#obstacles) {
      const radius = wallOf(this.catalog[obstacle.model]);
      if (gap(body, obstacle) >= radius) continue;
      // Slide round the side that is nearer the goal.
      const angle = bearing(obstacle, from);
      const side = Math.sin(bearing(obstacle, goal) - angle) < 0 ? -1 : 1;
      Object.assign(body, ahead(obstacle, angle + (side * metres) / radius, radius));
      if (gap(goal, obstacle) < radius && !("role" in goal)) return true;
    }
    if (isLand(this.world, body)) return arrived;
    Object.assign(body, from);
    return true;
  }

  #use(thing: Thing): void {
    const { body } = this.hero;
    body.heading = bearing(body, thing);
    if (thing.role === "person") this.#talk(thing);
    else if (thing.present) {
      if (thing.role === "creature") body.clip = "attack";
      if (this.#restTicks > 0) return;
      this.#restTicks = BLOW_TICKS;
      if (!this.wildlife.strike(thing)) return this.#remark(thing, "Hit!");
      this.#remark(thing, thing.role === "pickup" ? `+1 ${thing.name}` : "Defeated!");
      this.journal.credit(thing.target);
    }
    this.goal = undefined;
  }

  #talk(speaker: Thing): void {
    const { step, answers } = this.journal;
    const people = this.world.areas.flatMap((area) => area.people);
    const person = people.find(({ id }) => id === speaker.target);
    const portal = this.world.areas.find(({ id }) => id === person?.portal);
    const offers = portal ? [`Open a portal to ${portal.name}`] : [];
    speaker.heading = bearing(speaker, this.hero.body);
    this.dialogue =
      step?.say && step.target === speaker.target
        ? { speaker, text: step.say, answers }
        : { speaker, text: person?.greeting ?? "", answers: [...offers, "Goodbye"], portal };
  }

  #remark(thing: Thing, text: string): void {
    for (const watcher of this.watchers) watcher.onRemark?.(thing, text);
  }
}
