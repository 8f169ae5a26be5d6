import { QuestCacheError } from "../index.js";

/** A pause doubles with each failure. A missing or damaged file is rarely mended in mid-game. */
const PAUSE_MS = { passing: [500, 8000], lasting: [5000, 300_000] };
/** Babylon tries a dropped connection again, but not a busy server, so `ready` waits for these. */
const AWAITED_RETRIES = 2;

/** Whether the fault lies with the link, the server or the device, and so may go by itself. */
function mayPass(error: unknown): boolean {
  const { code, cause } = Object(error) as Partial<QuestCacheError>;
  if (code === "http") return Number(cause) >= 500 || cause === 408 || cause === 429;
  return code === "network" || code === "timeout" || code === "storage";
}

/** Tries a download again after a growing pause, or as soon as the browser is back online. */
export class Retry {
  /** Since the last success. */
  failures = 0;
  /** Whether `ready` and `settled` wait for the next try. */
  isAwaited = true;
  #mayPass = false;
  #resume: (() => void) | undefined;
  #timer: ReturnType<typeof setTimeout> | undefined;

  get isPaused(): boolean {
    return !!this.#resume;
  }

  pause(error: unknown, resume: () => void): void {
    const isBusy = error instanceof QuestCacheError && error.code === "http";
    this.#mayPass = mayPass(error);
    this.isAwaited &&= isBusy && this.#mayPass && this.failures < AWAITED_RETRIES;
    const [first, longest] = PAUSE_MS[this.#mayPass ? "passing" : "lasting"];
    this.#resume = resume;
    this.#timer = setTimeout(this.resume, Math.min(first * 2 ** this.failures++, longest));
    addEventListener("online", this.resume);
  }

  /** Ends the pause now, if there is one. */
  readonly resume = (): void => {
    const resume = this.#resume;
    if (!resume) return;
    this.#resume = undefined;
    clearTimeout(this.#timer);
    removeEventListener("online", this.resume);
    resume();
  };

  /** Somebody waits, so a fault that may have passed gets its next try now. */
  hurry(): void {
    if (!this.#mayPass) return;
    this.isAwaited = true;
    this.resume();
  }

  succeed(): void {
    this.failures = 0;
    this.isAwaited = true;
    this.resume();
  }
}
