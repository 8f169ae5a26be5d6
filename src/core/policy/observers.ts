import type { Observer } from "./policy.js";
import type { Cancel } from "../../util/cancel.js";

/** Tells observers what happens. One that throws is reported and disturbs nobody else. */
export class Observers {
  #observers: readonly Observer[] = [];
  readonly #onError: (error: unknown, observer: Observer) => void;

  constructor(onError: (error: unknown, observer: Observer) => void) {
    this.#onError = onError;
  }

  add(observer: Observer): Cancel {
    this.#observers = [...this.#observers, observer];
    return () => {
      this.#observers = this.#observers.filter((other) => other !== observer);
    };
  }

  notify(event: (observer: Observer) => void): void {
    for (const observer of this.#observers) {
      try {
        event(observer);
      } catch (error) {
        this.#onError(error, observer);
      }
    }
  }

  clear(): void {
    this.#observers = [];
  }
}
