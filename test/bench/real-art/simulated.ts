import type { Counts } from "../../../src/core/statistics.js";
import type { Wait } from "../../../src/playwright/index.js";
import { lru } from "../../../src/policies/lru.js";
import { POLICIES } from "../../../src/sim/policy-registry.js";
import { simulate } from "../../../src/sim/simulate.js";
import type { AssetEvent, TraceEvent } from "../../../src/trace/events.js";
import { clairvoyant } from "./replay-clairvoyant.js";
import type { Outcome, Run } from "./replay-report.js";
import { storedModels, type Session } from "./session.js";

type Sizes = Record<string, AssetEvent>;

/** The most GPU bytes that the session's live copies pin at once. */
export async function peakPinnedBytes(session: Session, sizes: Sizes): Promise<number> {
  const trace = () => [traceOf(session, sizes, session.events)];
  return (await simulate(trace, { policy: lru, gpuBudget: 1e12 })).peakPinnedBytes;
}

/** Plays one arm in the simulator, which knows neither blocked time nor a model's later parts. */
export async function playInSimulator(run: Run, sizes: Sizes): Promise<Outcome> {
  const { session, scenario, arm, gpuBudget, profile } = run;
  const device = { diskBudget: 1e9, gpuBudget, profile };
  const uses = storedModels(session, scenario).map((id) => ({ type: "use", t: 0, id }));
  const earlier = uses.length > 0 ? [traceOf(session, sizes, uses)] : [];
  const opening = session.events.filter(({ t }) => t === 0);

  let loadingMs = 0;
  let before: Counts | undefined;
  await simulate(() => [...earlier, traceOf(session, sizes, opening)], {
    ...device,
    policy: lru,
    observe: (clock) => ({ onServe: () => void (loadingMs = clock.now()) }),
    onSession: (totals) => (before = totals),
  });

  // The walk begins once the loading screen is over.
  const walk = session.events.map((event) => ({ ...event, t: event.t && event.t + loadingMs }));
  // Only a manifest or the disk tells a policy the sizes of files. LRU makes no use of them.
  const tellsSizes = arm.edition === "packed" || earlier.length > 0 || arm.policy === "lru";
  const visits = [...earlier, traceOf(session, tellsSizes ? sizes : {}, walk)];
  const trace = () => [...visits, traceOf(session, sizes, [])];
  const policy =
    arm.policy === "clairvoyant"
      ? clairvoyant(session)
      : (await POLICIES[arm.policy!]({ trace }))(0);
  const waits: Wait[] = [];
  let [gpuHits, handedOver, visit] = [0, false, 0];
  const after = await simulate(trace, {
    ...device,
    policy: (index) => ((visit = index) === earlier.length ? policy : lru()),
    observe(clock) {
      let served = 0;
      if (visit !== earlier.length) return {};
      return {
        onServe({ id }, source, ms) {
          handedOver ||= arm.policy !== "lru" && policy.name === "lru";
          if (++served < opening.length) return;
          const atMs = clock.now() - ms - loadingMs;
          waits.push({ url: id, atMs, servedMs: ms, ms, outcome: "drawn" });
          if (source === "gpu") gpuHits++;
        },
      };
    },
  });
  const downloadedBytes = after.downloadedBytes - before!.downloadedBytes;
  const unknown = { blockedMs: NaN, completeMs: NaN, warnings: [] };
  return { waits, gpuHits, downloadedBytes, loadingMs, handedOver, ...unknown };
}

function traceOf({ viewDistance, assets }: Session, sizes: Sizes, events: any[]): TraceEvent[] {
  return [
    { type: "session", version: 1, player: "player", viewDistance },
    ...assets.map((asset) => ({ ...sizes[asset.id], ...asset, type: "asset" })),
    ...events,
  ];
}
