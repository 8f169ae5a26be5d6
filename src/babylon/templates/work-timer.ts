import type { Turn } from "../images/gpu-image.js";

export interface WorkTimer {
  /** Use it in place of the one that was given. */
  readonly turn: Turn;
  /** The time since the start, less that in which any step was waiting for its turn. */
  workMs(): number;
}

/** Times a prefetch's parse as a request's would be timed, without the rests between its steps. */
export function startWorkTimer(turn: Turn): WorkTimer {
  let [workMs, resting, since] = [0, 0, performance.now()];
  const count = (change: number): number => {
    const now = performance.now();
    if (resting === 0) workMs += now - since;
    [resting, since] = [resting + change, now];
    return workMs;
  };
  return {
    turn: () => (count(+1), turn().finally(() => count(-1))),
    workMs: () => count(0),
  };
}
