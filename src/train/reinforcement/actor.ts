import type { Random } from "../../util/random.js";
import { playEpisode, type Choice } from "./environment.js";
import type { TrainingSet, Episode } from "./episodes.js";
import type { Scorer } from "./scorer.js";

/** The weight of the final hit rate, as in the paper's grid. */
const ALPHA = 500;

export interface Action {
  readonly choice: Choice;
  readonly dropped: number;
  /** The chance that the actor gave it. */
  readonly chance: number;
  readonly reward: number;
  readonly endsEpisode: boolean;
}

/**
 * What a hit earns: 1, and its part of α × the hit rate. The paper pays that part at the end of
 * the episode. Paid at once it adds up to the same, and is credited to the choice that earned it.
 */
export function rewardPerHit({ requests }: Episode): number {
  return 1 + ALPHA / requests;
}

/** The chance of dropping each row. */
export function dropChances(scores: readonly number[]): number[] {
  const lowest = scores.reduce((a, b) => Math.min(a, b));
  const weights = scores.map((score) => Math.exp(lowest - score));
  const total = weights.reduce((a, b) => a + b);
  return weights.map((weight) => weight / total);
}

/** Plays random episodes without end. At least one of them must offer a choice. */
export function* act(
  trainingSet: TrainingSet,
  budget: number,
  policy: Scorer,
  random: Random,
): Generator<Action, never> {
  for (;;) {
    const episode = random.pick(trainingSet.episodes);
    const game = playEpisode(trainingSet, episode, budget);
    for (let turn = game.next(); !turn.done;) {
      const choice = turn.value;
      const chances = dropChances(policy.score(choice.state, choice.rows));
      let dropped = 0;
      for (
        let roll = random.next();
        (roll -= chances[dropped]) > 0 && dropped + 1 < chances.length;
      ) {
        dropped++;
      }
      turn = game.next(dropped);
      const hits = (turn.done ? turn.value : turn.value.hits) - choice.hits;
      const reward = hits * rewardPerHit(episode);
      yield { choice, dropped, chance: chances[dropped], reward, endsEpisode: turn.done === true };
    }
  }
}

/** Totals of playing each episode once, always dropping the lowest score. */
export function playGreedily(
  trainingSet: TrainingSet,
  budget: number,
  policy: Scorer,
): { hits: number; choices: number; rows: number } {
  const totals = { hits: 0, choices: 0, rows: 0 };
  for (const episode of trainingSet.episodes) {
    const game = playEpisode(trainingSet, episode, budget);
    let turn = game.next();
    while (!turn.done) {
      const scores = policy.score(turn.value.state, turn.value.rows);
      totals.choices++;
      totals.rows += scores.length;
      turn = game.next(scores.reduce((low, score, row) => (score < scores[low] ? row : low), 0));
    }
    totals.hits += turn.value;
  }
  return totals;
}
