/** Stops something that was started. Safe to call late. */
export type Cancel = () => void;

export const NOTHING_TO_CANCEL: Cancel = () => {};

/** Runs a task after a time, unless it is cancelled first. */
export type After = (ms: number, task: () => void) => Cancel;

export const afterTimeout: After = (ms, task) => {
  const timer = setTimeout(task, ms);
  return () => clearTimeout(timer);
};

export function sleep(ms?: number): Promise<void> {
  return new Promise((wake) => setTimeout(wake, ms));
}

const waiting: (() => void)[] = [];
let channel: MessageChannel | undefined;

/** Resolves in a task of its own. A timer would take a second in a background tab. */
export function nextTask(): Promise<void> {
  const { port1, port2 } = (channel ??= new MessageChannel());
  port1.onmessage ??= (): void => {
    waiting.shift()?.();
    // A port that listens keeps Node from exiting.
    if (waiting.length === 0) port1.onmessage = null;
  };
  port2.postMessage(null);
  return new Promise((resume) => waiting.push(resume));
}

const TICKS = 10;

/**
 * Calls `onSilence` once `activity()` has kept its value for `ms`. It counts timer ticks, not
 * elapsed time, so a blocked main thread or a frozen tab is not mistaken for silence.
 */
export function watchdog(
  ms: number,
  activity: () => number,
  onSilence: () => void,
  after = afterTimeout,
): Cancel {
  let last = activity();
  let quietTicks = 0;
  const tick = (): void => {
    quietTicks = activity() === last ? quietTicks + 1 : 0;
    last = activity();
    if (quietTicks < TICKS) cancel = after(ms / TICKS, tick);
    else onSilence();
  };
  let cancel = after(ms / TICKS, tick);
  return () => cancel();
}

/** Settles like `work`, or rejects with `error()` after `ms` without activity. */
export function deadline<T>(
  work: Promise<T>,
  ms: number,
  error: () => Error,
  activity = (): number => 0,
  after = afterTimeout,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const stop = watchdog(ms, activity, () => reject(error()), after);
    work.finally(stop).then(resolve, reject);
  });
}

const CODE_TIMEOUT_MS = 45_000;

/** A chunk that is merely late is worth waiting for, but `import` never gives up on a stalled one. */
export function withCodeDeadline<T>(importing: Promise<T>): Promise<T> {
  return deadline(importing, CODE_TIMEOUT_MS, () => new Error("Its download has stalled."));
}
