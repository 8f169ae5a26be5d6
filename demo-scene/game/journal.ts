import type { Quest, Step, World } from "./world-data.js";

/** How far the player has come along the quest chain. */
export class Journal {
  readonly finished: Quest[] = [];
  /** Undefined once the chain is over. */
  quest: Quest | undefined;
  /** Creatures beaten or pickups collected in this step. */
  tally = 0;
  readonly #world: World;
  #stepIndex = 0;

  constructor(world: World) {
    this.#world = world;
    [this.quest] = world.quests;
  }

  get step(): Step | undefined {
    return this.quest?.steps[this.#stepIndex];
  }

  /** The current step and those after it. */
  get remaining(): readonly Step[] {
    return this.quest?.steps.slice(this.#stepIndex) ?? [];
  }

  /** What the player may reply to this step's speaker. */
  get answers(): string[] {
    if (this.remaining.length > 1)
      return [this.#stepIndex === 0 ? "Accept the quest" : "On my way"];
    const answers = this.quest?.next.map(({ answer }) => answer) ?? [];
    return answers.length > 0 ? answers : ["Farewell"];
  }

  /** Counts a deed if the current step asks for it. `answer` picks the branch at a quest's end. */
  credit(target: string | undefined, answer = 0): void {
    const { quest, step } = this;
    if (!quest || !step || step.target !== target || ++this.tally < (step.count ?? 1)) return;
    this.tally = 0;
    if (++this.#stepIndex < quest.steps.length) return;
    this.finished.push(quest);
    this.#stepIndex = 0;
    this.quest = this.#world.quests.find(({ id }) => id === quest.next.at(answer)?.quest);
  }
}
