// The forecast policies as a game gets them: in a chunk of their own, fetched at `attach`. It is
// over a quarter of the package's code, and no first frame should wait for it.
import type { Asset } from "../../core/asset.js";
import { messageOf, QuestCacheError } from "../../util/errors.js";
import type { Evictor, Policy, PolicyHost, TierName, TierView } from "../../core/policy/policy.js";
import type { LearnedOptions } from "./learned.js";

/** Keeps and prefetches by the policy model's forecast. `route` stands in until it runs. */
export function learned(options: LearnedOptions = {}): Policy {
  return lazyPolicy("route", async () => (await import("./index.js")).learned(options));
}

/** Keeps and prefetches by arrival time along the quest route. It needs no model and no runtime. */
export function route(): Policy {
  return lazyPolicy("route", async () => (await import("./index.js")).route());
}

/**
 * A policy whose code is on its way, and is told what it missed when it arrives. Should a tier
 * fill before then, LRU decides, and the name says so.
 */
export function lazyPolicy(name: string, load: () => Promise<Policy>): Policy {
  const interims: InterimLru[] = [];
  let inner: Policy | undefined;
  /** Gone once there is nobody to keep it for. */
  let missed: ((policy: Policy) => void)[] | undefined = [];
  const tell = (news: (policy: Policy) => void): void => {
    if (inner) news(inner);
    else missed?.push(news);
  };

  async function start(host: PolicyHost): Promise<void> {
    const policy = await load().catch((cause: unknown) => {
      const message = `The code of "${name}" did not load, so "lru" decides: ${messageOf(cause)}`;
      if (missed) host.warn(new QuestCacheError("policy", message, { cause }));
      name = "lru";
    });
    const backlog = missed;
    missed = undefined;
    if (!policy || !backlog) return;
    inner = policy;
    const evictors = interims.map(({ tier }) => policy.evictor(tier));
    const started = policy.start?.(host);
    interims.forEach((interim, index) => interim.handOver(evictors[index]));
    policy.onContext?.(host.context);
    for (const news of backlog) news(policy);
    await started;
  }

  return {
    get name() {
      return inner?.name ?? (interims.some(({ decided }) => decided) ? "lru" : name);
    },
    evictor: (tier) => interims[interims.push(new InterimLru(tier)) - 1],
    start,
    explain: (asset: Asset, tier: TierName) => inner?.explain?.(asset, tier),
    save: () => inner?.save?.(),
    dispose() {
      missed = undefined;
      inner?.dispose?.();
    },
    // Old positions, told all at once, would look like a player who moves at infinite speed.
    onContext: (context) => inner?.onContext?.(context),
    onDescribe: (...args) => tell((policy) => policy.onDescribe?.(...args)),
    onRequest: (...args) => tell((policy) => policy.onRequest?.(...args)),
    onPlace: (...args) => tell((policy) => policy.onPlace?.(...args)),
    onRelease: (...args) => tell((policy) => policy.onRelease?.(...args)),
    onServe: (...args) => tell((policy) => policy.onServe?.(...args)),
    onPrefetch: (...args) => tell((policy) => policy.onPrefetch?.(...args)),
    onPrefetchError: (...args) => tell((policy) => policy.onPrefetchError?.(...args)),
    onEvict: (...args) => tell((policy) => policy.onEvict?.(...args)),
    onForget: (...args) => tell((policy) => policy.onForget?.(...args)),
    onDemand: (...args) => tell((policy) => policy.onDemand?.(...args)),
    onPrefetching: (...args) => tell((policy) => policy.onPrefetching?.(...args)),
  } satisfies Required<Policy>;
}

/** Evicts by LRU until the policy's own evictor arrives, and then forwards to that. */
class InterimLru implements Required<Evictor> {
  readonly tier: TierView;
  decided = false;
  /** Least recently used first. */
  readonly #held = new Set<Asset>();
  #delegate: Evictor | undefined;

  constructor(tier: TierView) {
    this.tier = tier;
  }

  handOver(delegate: Evictor): void {
    this.#delegate = delegate;
    for (const asset of this.#held) delegate.add(asset);
    this.#held.clear();
  }

  add(asset: Asset): void {
    this.#use("add", asset);
  }

  hit(asset: Asset): void {
    this.#use("hit", asset);
  }

  release(asset: Asset): void {
    this.#use("release", asset);
  }

  remove(asset: Asset): void {
    this.#held.delete(asset);
    this.#delegate?.remove(asset);
  }

  miss(asset: Asset): void {
    this.#delegate?.miss?.(asset);
  }

  admit(asset: Asset, bytesToFree: number): boolean {
    return this.#delegate?.admit?.(asset, bytesToFree) ?? true;
  }

  victim(): Asset | undefined {
    if (this.#delegate) return this.#delegate.victim();
    this.decided = true;
    for (const asset of this.#held) if (!this.tier.isPinned(asset)) return asset;
    return undefined;
  }

  #use(how: "add" | "hit" | "release", asset: Asset): void {
    if (this.#delegate) return this.#delegate[how](asset);
    this.#held.delete(asset);
    this.#held.add(asset);
  }
}
