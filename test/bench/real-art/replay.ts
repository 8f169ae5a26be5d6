import { mkdir, writeFile } from "node:fs/promises";
import { join } from "node:path";
import { PROFILES } from "../../../src/util/profiles.js";
import { percent } from "../report/markdown.js";
import { machine } from "../slow-browser.js";
import { BASELINE } from "./browser.js";
import { measureSizes, playInBrowser } from "./replay-browser.js";
import { costTable, largestShare, lateModels, meanWait, ms, waitTable } from "./replay-report.js";
import type { Arm, Outcome, Results } from "./replay-report.js";
import { realArtSession, SCENARIOS } from "./session.js";
import { peakPinnedBytes, playInSimulator } from "./simulated.js";

export interface ReplayOptions {
  readonly scenario: keyof typeof SCENARIOS;
  /** A policy, `clairvoyant`, `stock` or `baseline`, which `+packed` or `+optimized` may follow. The baseline runs `lru`, or the policy in `baseline:learned`. */
  readonly arms: readonly string[];
  readonly seeds?: readonly number[] | undefined;
  /** Makes the walk shorter or longer than the scenario's, at the same rate of requests. */
  readonly seconds?: number | undefined;
  /** Draws on a phone's screen from close behind the player, which is slow in software. */
  readonly closeUp?: boolean | undefined;
  /** How many times the CPU is slowed, in place of `low-end`'s. */
  readonly cpu?: number | undefined;
  readonly simulated?: boolean | undefined;
  /** A folder that gets each run's trace, with its settings and waits beside it. */
  readonly traces?: string | undefined;
}

/** Nothing is trained or tuned on these. */
export const SEEDS = [200_001, 200_002, 200_003, 200_004, 200_005];
const BUDGET_OVER_PINNED = 1.25;
const POLICY_ARMS = ["lru", "nearest", "learned", "clairvoyant"];

function parseArm(name: string): Arm {
  const [player, edition = "original"] = name.split("+");
  const [policy, baselinePolicy = "lru"] = player.split(":");
  const isKnown = [...POLICY_ARMS, "route", "stock", ...(BASELINE ? ["baseline"] : [])];
  if (!isKnown.includes(policy) || !/^(original|packed|optimized)$/.test(edition)) {
    throw new Error(`There is no arm ${name}. Use ${isKnown.join(", ")}, +packed or +optimized.`);
  }
  const files = { edition: edition as Arm["edition"] };
  if (policy === "stock") return files;
  if (policy === "baseline") return { ...files, library: "baseline", policy: baselinePolicy };
  return { ...files, library: "current", policy };
}

/** Plays a generated world with real models at `low-end`, once for each arm and seed. */
export async function replay(options: ReplayOptions): Promise<Results> {
  const { arms, seeds = SEEDS, simulated, traces } = options;
  const usual = SCENARIOS[options.scenario];
  const scenario = { ...usual, seconds: options.seconds ?? usual.seconds };
  const lowEnd = PROFILES["low-end"];
  const profile = { ...lowEnd, cpuSlowdown: options.cpu ?? lowEnd.cpuSlowdown };
  const parsed = arms.map(parseArm);
  const sessions = seeds.map((seed) => ({
    ...realArtSession(seed, scenario),
    isCloseUp: options.closeUp,
  }));
  const ids = sessions.flatMap(({ assets }) => assets.map(({ id }) => id));
  const sizes = await measureSizes("original", ids);
  const results = new Map(arms.map((name) => [name, [] as Outcome[]]));
  for (const [turn, session] of sessions.entries()) {
    const gpuBudget = Math.round(BUDGET_OVER_PINNED * (await peakPinnedBytes(session, sizes)));
    // Another arm goes first with each seed, so that drift favours none.
    for (const index of arms.map((_, index) => (turn + index) % arms.length)) {
      const [name, arm, seed] = [arms[index], parsed[index], seeds[turn]];
      const run = { scenario, session, arm, gpuBudget, profile };
      const { trace, ...outcome }: Outcome & { trace?: string } = simulated
        ? await playInSimulator(run, await measureSizes(arm.edition, ids))
        : await playInBrowser(run, !!traces);
      results.get(name)!.push(outcome);
      const meanMs = meanWait([outcome]);
      const summary = `seed ${seed}, ${name}: ${ms(meanMs)}, ${lateModels([outcome])} late`;
      if (!simulated) console.error([summary, ...outcome.warnings].join("\n  "));
      if (!traces || !trace) continue;
      const path = join(traces, `${options.scenario}-${seed}-${name}`);
      await mkdir(traces, { recursive: true });
      await writeFile(`${path}.jsonl`, trace);
      await writeFile(`${path}.json`, JSON.stringify({ gpuBudget, meanMs, ...outcome }, null, 1));
    }
  }
  return results;
}

/** Both tables, and how much they rest on. */
export function describeResults(results: Results, simulated = false): string {
  const [[name, plays]] = results;
  const basis =
    `${plays.length} seeds and ${plays.flatMap(({ waits }) => waits).length} requests an arm, in ` +
    `${simulated ? "the simulator" : machine()}. No model in one run makes more than ` +
    `${percent(largestShare(plays))} of the waiting under \`${name}\`.`;
  return [waitTable(results), costTable(results), basis].join("\n\n");
}
