import type { Cancel } from "./cancel.js";

const TICKS = 10;

/**
 * Calls `onSilence` once `activity()` has kept its value for `ms`. It counts timer ticks, not
 * elapsed time, so a blocked main thread or a frozen tab is not mistaken for silence.
 */
export function watchdog(ms: number, activity: () => number, onSilence: () => void): Cancel {
  let last = activity();
  let quietTicks = 0;
  const timer = setInterval(() => {
    quietTicks = activity() === last ? quietTicks + 1 : 0;
    last = activity();
    if (quietTicks < TICKS) return;
    clearInterval(timer);
    onSilence();
  }, ms / TICKS);
  return () => clearInterval(timer);
}

/** Settles like `work`, or rejects with `error()` after `ms` without activity. */
export function deadline<T>(
  work: Promise<T>,
  ms: number,
  error: () => Error,
  activity = (): number => 0,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const stop = watchdog(ms, activity, () => reject(error()));
    work.finally(stop).then(resolve, reject);
  });
}
