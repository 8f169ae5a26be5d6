import { fifo, gdsf, lfu, lru, random, s3fifo } from "../policies/baselines/index.js";
import { learned } from "../policies/learned/learned.js";
import { route } from "../policies/route.js";
import type { Trace } from "../trace/events.js";
import { belady } from "./belady.js";
import type { PolicyFactory } from "./simulate.js";

export interface PolicySettings {
  /** Only Belady's rule may read it. */
  readonly trace: Trace;
  /** A folder that `questcache train` wrote. */
  readonly model?: string;
}

type Maker = (settings: PolicySettings) => PolicyFactory | Promise<PolicyFactory>;

/** Every policy that the simulator knows by name. */
export const POLICIES: Readonly<Record<string, Maker>> = {
  lru: () => lru,
  fifo: () => fifo,
  lfu: () => lfu,
  random: () => random,
  gdsf: () => gdsf,
  s3fifo: () => s3fifo,
  belady: ({ trace }) => belady(trace, false),
  "belady-bypass": ({ trace }) => belady(trace, true),
  route: () => route,
  learned:
    ({ model }) =>
    () =>
      learned({ model }),
};
