import type { Asset } from "./asset.js";
import type { Evictor, Observer } from "./policy.js";
import type { Cancel } from "./ports.js";

/** Tells observers what happens. One that throws is reported and disturbs nobody else. */
export class Audience {
  #observers: readonly Observer[] = [];
  readonly #onError: (error: unknown) => void;

  constructor(onError: (error: unknown) => void) {
    this.#onError = onError;
  }

  add(observer: Observer): Cancel {
    this.#observers = [...this.#observers, observer];
    return () => {
      this.#observers = this.#observers.filter((other) => other !== observer);
    };
  }

  tell(news: (observer: Observer) => void): void {
    for (const observer of this.#observers) {
      try {
        news(observer);
      } catch (error) {
        this.#onError(error);
      }
    }
  }

  clear(): void {
    this.#observers = [];
  }
}

/** Keeps a faulty evictor from stopping a tier halfway through its bookkeeping. */
export function shield(evictor: Evictor, onError: (error: unknown) => void): Evictor {
  const tell =
    (method: "add" | "remove" | "hit" | "release" | "miss") =>
    (asset: Asset): void => {
      try {
        evictor[method]?.(asset);
      } catch (error) {
        onError(error);
      }
    };
  const ask = <Answer>(question: () => Answer, fallback: Answer): Answer => {
    try {
      return question();
    } catch (error) {
      onError(error);
      return fallback;
    }
  };
  return {
    add: tell("add"),
    remove: tell("remove"),
    hit: tell("hit"),
    release: tell("release"),
    miss: evictor.miss && tell("miss"),
    victim: () => ask(() => evictor.victim(), undefined),
    admit:
      evictor.admit && ((asset, bytes) => ask(() => evictor.admit?.(asset, bytes) ?? true, true)),
  };
}
