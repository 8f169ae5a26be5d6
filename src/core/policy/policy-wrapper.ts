import { checkObject } from "../../util/checks.js";
import { invalid } from "../../util/errors.js";
import type { Policy, PolicyHost } from "./policy.js";

export function checkPolicy(field: string, value: unknown): Policy {
  if (typeof value === "object" && typeof checkObject(field, value).evictor === "function") {
    return value as Policy;
  }
  throw invalid(field, "a Policy object, such as lru()", value);
}

/** The host as a wrapped policy gets it, with its wishes going to `prefetch`. */
export function withPrefetch(host: PolicyHost, prefetch: PolicyHost["prefetch"]): PolicyHost {
  return Object.create(host, { prefetch: { value: prefetch } });
}

/** A policy that does as `inner` does, save for what `changes` defines. Getters stay live. */
export function wrap(inner: Policy, changes: Partial<Policy>): Policy {
  const forwarding: Required<Policy> = {
    get name() {
      return inner.name;
    },
    evictor: (tier) => inner.evictor(tier),
    start: (host) => inner.start?.(host),
    explain: (asset, tier) => inner.explain?.(asset, tier),
    save: () => inner.save?.(),
    dispose: () => inner.dispose?.(),
    onDescribe: (asset) => inner.onDescribe?.(asset),
    onContext: (context) => inner.onContext?.(context),
    onRequest: (asset, position) => inner.onRequest?.(asset, position),
    onPrefetchError: (...args) => inner.onPrefetchError?.(...args),
    onPlace: (...args) => inner.onPlace?.(...args),
    onRelease: (asset) => inner.onRelease?.(asset),
    onServe: (asset, source, waitMs) => inner.onServe?.(asset, source, waitMs),
    onPrefetch: (asset, tier, source) => inner.onPrefetch?.(asset, tier, source),
    onEvict: (asset, tier) => inner.onEvict?.(asset, tier),
    onForget: (asset) => inner.onForget?.(asset),
    onDemand: (waiting) => inner.onDemand?.(waiting),
    onPrefetching: (running) => inner.onPrefetching?.(running),
  };
  return Object.defineProperties(forwarding, Object.getOwnPropertyDescriptors(changes));
}
