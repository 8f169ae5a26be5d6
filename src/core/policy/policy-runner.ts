import { messageOf, QuestCacheError } from "../../util/errors.js";

/** Runs a policy's code so that a fault in it is reported once and stops nothing. */
export class PolicyRunner {
  readonly #warn: (warning: QuestCacheError) => void;
  readonly #work = new Set<Promise<unknown>>();
  readonly #reported = new WeakSet<object>();

  constructor(warn: (warning: QuestCacheError) => void) {
    this.#warn = warn;
  }

  /** What was tracked and has not finished, if anything. */
  get work(): Promise<unknown> | undefined {
    return this.#work.size > 0 ? Promise.all(this.#work) : undefined;
  }

  /** Calls the task at once. The promise never rejects. */
  async run(task: () => unknown): Promise<void> {
    try {
      await task();
    } catch (error) {
      this.report(error);
    }
  }

  track(work: Promise<unknown>): void {
    const tracked: Promise<unknown> = work
      .catch((error: unknown) => this.report(error))
      .finally(() => this.#work.delete(tracked));
    this.#work.add(tracked);
  }

  /** Only the first fault of the policy, and of each observer, is worth a warning. */
  report(cause: unknown, observer: object = this): void {
    if (this.#reported.has(observer)) return;
    this.#reported.add(observer);
    const message = `A policy or observer failed, and loads carry on without it: ${messageOf(cause)}`;
    this.#warn(
      cause instanceof QuestCacheError ? cause : new QuestCacheError("policy", message, { cause }),
    );
  }
}
