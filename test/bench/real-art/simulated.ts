import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { PROFILES } from "../../../src/util/profiles.js";
import { POLICIES } from "../../../src/sim/policy-registry.js";
import { simulate } from "../../../src/sim/simulate.js";
import type { TraceEvent } from "../../../src/trace/events.js";
import { readTraces } from "../../../src/trace/read.js";
import { mean } from "../report/markdown.js";
import type { Session } from "./session.js";

/** What the simulator says of the last visit after its loading screen, given a recording's sizes. */
export async function simulateReturn(
  sessions: Session[],
  recording: string,
  name: string,
  gpuBudget: number,
) {
  const sizes = await assetEventsOf(recording);
  const visits = sessions.map(({ viewDistance, assets, events }): TraceEvent[] => [
    { type: "session", version: 1, player: "player", viewDistance },
    ...assets.map((asset) => ({ type: "asset", ...sizes.get(asset.id), ...asset }) as TraceEvent),
    // The game starts once its first view has loaded.
    ...events.map((event) => ({ ...event, t: event.t && event.t + LOADING_SCREEN_MS })),
  ]);
  const trace = () => visits;
  const makePolicy = await POLICIES[name]({ trace });
  let served: { isHit: boolean; ms: number }[] = [];
  await simulate(trace, {
    gpuBudget,
    diskBudget: 1e9,
    profile: PROFILES["low-end"],
    policy: makePolicy,
    observe(clock) {
      served = [];
      return {
        onServe(_asset, source, ms) {
          if (clock.now() - ms > 1) served.push({ isHit: source === "gpu", ms });
        },
      };
    },
  });
  return {
    hitRate: mean(served.map(({ isHit }) => Number(isHit))),
    meanMs: mean(served.map(({ ms }) => ms)),
  };
}

const LOADING_SCREEN_MS = 3000;

async function assetEventsOf(recording: string): Promise<Map<string, TraceEvent>> {
  const folder = mkdtempSync(join(tmpdir(), "questcache-"));
  writeFileSync(join(folder, "survey.jsonl"), recording);
  const found = new Map<string, TraceEvent>();
  for await (const events of readTraces([join(folder, "survey.jsonl")])()) {
    for (const event of events) if (event.type === "asset") found.set(event.id, event);
  }
  rmSync(folder, { recursive: true });
  return found;
}
