import type { Cancel } from "./cancel.js";
import { hasCode, isHtmlPage } from "./errors.js";

const FIRST_PAUSE_MS = 500;
const LONGEST_PAUSE_MS = 60_000;

/** Whether a download or a worker that failed in this way may work if it is tried again. */
export function mayPass(error: unknown): boolean {
  return hasCode(error, "network", "timeout", "http", "unsupported") || isHtmlPage(error);
}

/** Calls `retry` after a pause that doubles with each failure, or once the browser is online again. */
export function retryLater(failures: number, retry: () => void): Cancel {
  const scope = globalThis as Partial<EventTarget>;
  const cancel = (): void => {
    clearTimeout(timer);
    scope.removeEventListener?.("online", run);
  };
  const run = (): void => {
    cancel();
    retry();
  };
  const timer = setTimeout(run, Math.min(FIRST_PAUSE_MS * 2 ** failures, LONGEST_PAUSE_MS));
  scope.addEventListener?.("online", run);
  return cancel;
}
