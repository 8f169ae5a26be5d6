import { fifo, gdsf, lfu, lru, nearest, random, s3fifo } from "../policies/baselines/index.js";
import { hybrid } from "../policies/hybrid/hybrid.js";
import { ImitationPolicy } from "../policies/imitation/policy.js";
import { IMITATION } from "../policies/imitation/transition-graph.js";
import { learned } from "../policies/predictive/learned.js";
import { ReinforcementPolicy } from "../policies/reinforcement/policy.js";
import { REINFORCEMENT } from "../policies/reinforcement/table.js";
import { route } from "../policies/predictive/route.js";
import { lookAhead } from "../policies/sequence/look-ahead.js";
import { SEQUENCE } from "../policies/sequence/table.js";
import { timeQ } from "../policies/time-q/time-q.js";
import type { Format, Opener } from "../forecast/model-folder/folder.js";
import type { Trace } from "../trace/events.js";
import { belady } from "./belady.js";
import { findModel, sharedOpener } from "./model-folders.js";
import type { PolicyFactory } from "./simulate.js";

export interface PolicySettings {
  /** Only Belady's rule may read it. */
  readonly trace: Trace;
  /** A folder that `questcache train` wrote, or one that holds such folders by policy name. */
  readonly model?: string;
  /** Hears when a policy runs without the model that the user may expect it to have. */
  readonly notify?: (message: string) => void;
}

type Maker = (settings: PolicySettings) => PolicyFactory | Promise<PolicyFactory>;

/** Every policy that the simulator knows by name. */
export const POLICIES: Readonly<Record<string, Maker>> = {
  lru: () => lru,
  fifo: () => fifo,
  lfu: () => lfu,
  random: () => (session) => random(session + 1),
  gdsf: () => gdsf,
  s3fifo: () => s3fifo,
  nearest: () => () => nearest(),
  belady: ({ trace }) => belady(trace, false),
  "belady-bypass": ({ trace }) => belady(trace, true),
  route: () => route,
  async learned({ model, notify }) {
    const folder = model === undefined ? undefined : await findModel("learned", model);
    if (model !== undefined && folder === undefined) {
      notify?.(`${model} has no model for learned, so learned runs the shipped one.`);
    }
    return () => learned({ model: folder });
  },
  async imitation(settings) {
    const open = await openerOf(IMITATION, "lru", settings);
    return open ? () => new ImitationPolicy(open) : lru;
  },
  async reinforcement(settings) {
    const open = await openerOf(REINFORCEMENT, "lru", settings);
    return open ? () => new ReinforcementPolicy(open) : lru;
  },
  async sequence(settings) {
    const open = await openerOf(SEQUENCE, "a Markov chain that learns as it plays", settings);
    return () => lookAhead({ over: lru(), open });
  },
  hybrid: () => () => hybrid(),
  "time-q": () => () => timeQ(),
};

/** These methods learn one game, so none is shipped. Untrained, they do as they would in a game. */
async function openerOf<Table>(
  format: Format<Table>,
  standIn: string,
  { model, notify }: PolicySettings,
): Promise<Opener<Table> | undefined> {
  const { method } = format;
  const folder = model === undefined ? undefined : await findModel(method, model);
  if (folder !== undefined) return sharedOpener(format, folder);
  notify?.(
    `${method} has no trained model${model === undefined ? "" : ` in ${model}`}, so its figures ` +
      `are those of its stand-in, ${standIn}. Run "questcache train TRACE --method ${method} ` +
      `--out DIR", then add "--model DIR".`,
  );
  return undefined;
}
