import { Dice } from "./dice.js";
import { TICK_MS, type Game } from "./game.js";
import { isLand } from "./land.js";
import { ahead, bearing, gap, type Spot } from "./spot.js";

/** Names one play. Its visits take the same branch, with other detours and another crowd. */
export interface PlaySeed {
  readonly seed: number;
  readonly visit: number;
}

const READING_MS = 1200;
/** The bot strays on journeys longer than this, on average once in `DETOUR_EVERY_MS`. */
const JOURNEY_METRES = 25;
const DETOUR_EVERY_MS = 9000;

/** Plays with the commands that a person has, and wanders off now and then as a person does. */
export class Bot {
  detours = 0;
  readonly #game: Game;
  readonly #choices: Dice;
  readonly #whims: Dice;
  #detour: Spot | undefined;
  #readMs = 0;
  #untilDetourMs: number;

  constructor(game: Game, { seed, visit }: PlaySeed) {
    this.#game = game;
    this.#choices = new Dice("choices", seed);
    this.#whims = new Dice("whims", seed, visit);
    this.#untilDetourMs = this.#whims.roll(0.2, 1) * DETOUR_EVERY_MS;
  }

  /** Call it before each tick. */
  act(): void {
    const game = this.#game;
    if (game.dialogue) return this.#read(game.dialogue.answers.length);
    if (this.#detour && game.goal === this.#detour) return;
    const { objective } = game;
    const { body } = game.hero;
    game.goal = objective;
    if (!objective || gap(body, objective) < JOURNEY_METRES) return;
    if ((this.#untilDetourMs -= TICK_MS) > 0) return;
    const whims = this.#whims;
    const heading = bearing(body, objective) + whims.pick([-1, 1]) * whims.roll(1, 2);
    const detour = ahead(body, heading, whims.roll(15, 32));
    if (!isLand(game.world, detour)) return;
    game.goal = this.#detour = detour;
    this.#untilDetourMs = whims.roll(0.5, 1.5) * DETOUR_EVERY_MS;
    this.detours++;
  }

  #read(answers: number): void {
    if ((this.#readMs += TICK_MS) < READING_MS) return;
    this.#readMs = 0;
    this.#game.answer(Math.floor(this.#choices.roll(0, answers)));
  }
}
