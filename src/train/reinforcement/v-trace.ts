/** One action of an actor, as the learner sees it. */
export interface Step {
  /** The learner's chance of the action over the actor's. */
  readonly ratio: number;
  readonly reward: number;
  /** 0 at the end of an episode. */
  readonly discount: number;
  /** The critic's value of the state before the action. */
  readonly value: number;
}

/**
 * V-trace (Espeholt et al., 2018), with both ratios cut off at 1. It corrects for actors that lag
 * behind the learner. `lastValue` is that of the state after the last step.
 */
export function vTrace(
  steps: readonly Step[],
  lastValue: number,
  lambda: number,
): { targets: number[]; advantages: number[] } {
  const targets = steps.map(() => 0);
  const advantages = steps.map(() => 0);
  let [nextValue, nextTarget] = [lastValue, lastValue];
  for (let at = steps.length - 1; at >= 0; at--) {
    const { ratio, reward, discount, value } = steps[at];
    const rho = Math.min(1, ratio);
    advantages[at] = rho * (reward + discount * nextTarget - value);
    targets[at] =
      value +
      rho * (reward + discount * nextValue - value) +
      discount * lambda * rho * (nextTarget - nextValue);
    [nextValue, nextTarget] = [value, targets[at]];
  }
  return { targets, advantages };
}
