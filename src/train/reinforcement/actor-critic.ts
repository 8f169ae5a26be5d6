import { dropChances, type Action } from "./actor.js";
import type { Choice } from "./environment.js";
import type { Scorer } from "./scorer.js";
import { vTrace } from "./v-trace.js";

export interface Rewards {
  readonly discount: number;
  /** Divides rewards, so that a hit is worth about 1 in any game. */
  readonly scale: number;
}

const LAMBDA = 0.5;
const ENTROPY = 0.1;
const RATES = { actor: 0.01, critic: 0.005 };
const RMS = { first: 0.1, fade: 0.02, epsilon: 0.01 };

/** IMPALA's learner: it improves an actor and a critic from what lagging actors did. */
export class ActorCritic {
  readonly #actor: RmsProp;
  readonly #critic: RmsProp;
  readonly #rewards: Rewards;

  constructor(actor: Scorer, critic: Scorer, rewards: Rewards) {
    this.#actor = new RmsProp(actor);
    this.#critic = new RmsProp(critic);
    this.#rewards = rewards;
  }

  /** One update. An unroll's last action only lends its value. `left` falls from 1 to 0. */
  learn(unrolls: readonly (readonly Action[])[], left: number): void {
    for (const unroll of unrolls) this.#study(unroll, ENTROPY * left);
    this.#actor.climb(RATES.actor * left);
    this.#critic.climb(RATES.critic * left);
  }

  #study(unroll: readonly Action[], entropyWeight: number): void {
    const { discount, scale } = this.#rewards;
    const steps = unroll.slice(0, -1).map(({ choice, dropped, chance, reward, endsEpisode }) => {
      const chances = dropChances(this.#actor.scorer.score(choice.state, choice.rows));
      return {
        chances,
        ratio: chances[dropped] / chance,
        reward: reward / scale,
        discount: endsEpisode ? 0 : discount,
        value: this.#valueOf(choice),
      };
    });
    const { targets, advantages } = vTrace(
      steps,
      this.#valueOf(unroll[steps.length].choice),
      LAMBDA,
    );
    steps.forEach(({ chances, value }, at) => {
      const { choice, dropped } = unroll[at];
      const logs = chances.map((chance) => Math.log(chance + 1e-12));
      const entropy = -chances.reduce((sum, chance, row) => sum + chance * logs[row], 0);
      // A row's score is the negative of the logit of dropping it.
      const slopes = chances.map(
        (chance, row) =>
          advantages[at] * (chance - (row === dropped ? 1 : 0)) +
          entropyWeight * chance * (logs[row] + entropy),
      );
      this.#actor.add(choice, slopes);
      this.#critic.add(choice, slopes.fill(targets[at] - value));
    });
  }

  /** A tier is worth the sum of what it holds, so the critic can tell what one asset adds. */
  #valueOf({ state, rows }: Choice): number {
    const scores = this.#critic.scorer.score(state, rows);
    return scores.reduce((a, b) => a + b);
  }
}

class RmsProp {
  readonly scorer: Scorer;
  readonly #gradient: Float64Array;
  readonly #meanSquare: Float64Array;

  constructor(scorer: Scorer) {
    this.scorer = scorer;
    this.#gradient = new Float64Array(scorer.weights.length);
    this.#meanSquare = new Float64Array(scorer.weights.length).fill(RMS.first);
  }

  add({ state, rows }: Choice, slopes: readonly number[]): void {
    this.scorer.addGradient(this.#gradient, state, rows, slopes);
  }

  /** Weights that the batch did not touch keep their statistics. */
  climb(rate: number): void {
    const [weights, gradient, meanSquare] = [this.scorer.weights, this.#gradient, this.#meanSquare];
    for (let at = 0; at < weights.length; at++) {
      const slope = gradient[at];
      if (slope === 0) continue;
      meanSquare[at] += RMS.fade * (slope * slope - meanSquare[at]);
      weights[at] += (rate * slope) / (Math.sqrt(meanSquare[at]) + RMS.epsilon);
      gradient[at] = 0;
    }
  }
}
