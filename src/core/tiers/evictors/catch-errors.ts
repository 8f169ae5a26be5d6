import type { Asset } from "../../asset.js";
import type { Evictor } from "../../policy/policy.js";

/** Keeps a faulty evictor from stopping a tier halfway through its bookkeeping. */
export function catchErrors(evictor: Evictor, onError: (error: unknown) => void): Evictor {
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
