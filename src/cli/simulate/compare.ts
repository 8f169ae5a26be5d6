import { existsSync, statSync } from "node:fs";
import { PROFILES, type ProfileName } from "../../util/profiles.js";
import { formatSize } from "../../util/size.js";
import { fairShare } from "../../policies/fair-share/fair-share.js";
import { withParseWork } from "../../sim/parse-work.js";
import { POLICIES } from "../../sim/policy-registry.js";
import { simulate, type PolicyFactory } from "../../sim/simulate.js";
import { readTraces } from "../../trace/read.js";
import { checkBudgets } from "../check-budgets.js";
import { showProgress, warn } from "../../build/terminal.js";
import { sweepBudgets } from "./sweep.js";

export interface Comparison {
  readonly paths: readonly string[];
  readonly policies: readonly string[];
  /** Chosen from the traces when missing. */
  readonly gpuBudgets: readonly number[] | undefined;
  readonly heapBudget?: number;
  readonly diskBudget: number;
  readonly profile?: ProfileName;
  readonly prefetch: boolean;
  readonly fairShare?: true;
  readonly model?: string;
}

/** One entry of what `--json` prints. */
export interface Result {
  readonly policy: string;
  readonly gpuBudget: number;
  readonly requests: number;
  readonly gpuHits: number;
  readonly diskHits: number;
  readonly networkLoads: number;
  readonly downloadedBytes: number;
  readonly meanWaitMs: number;
  readonly p95WaitMs: number;
  readonly prefetches: number;
  readonly evictions: number;
  readonly peakPinnedBytes: number;
  readonly peakPinnedHeapBytes: number;
  readonly openingRequests: number;
  readonly openingMs: number;
  readonly playMeanWaitMs: number;
  readonly playP95WaitMs: number;
}

/** Replays the traces once for each budget and policy, in that order. */
export async function compare(comparison: Comparison): Promise<Result[]> {
  const { paths, policies, heapBudget, diskBudget, prefetch, model } = comparison;
  const profile = comparison.profile && PROFILES[comparison.profile];
  const totalBytes = paths.reduce(
    (sum, path) => sum + (existsSync(path) ? statSync(path).size : 0),
    0,
  );
  let stage = "Reading the traces";
  let bytes = 0;
  let runs: { name: string; gpuBudget: number }[] = [];
  const results: Result[] = [];
  const files = readTraces(paths, {
    onWarning: ({ message }) => warn(message),
    onBytes(more) {
      // Some policies read the traces twice.
      const pass = ((bytes += more) % totalBytes) / totalBytes;
      showProgress(stage, (results.length + pass) / (runs.length || 1));
    },
  });
  const trace = profile ? withParseWork(files, warn) : files;

  await checkBudgets(files, {
    "--gpu-budget": comparison.gpuBudgets?.[0],
    "--heap-budget": heapBudget,
    "--disk-budget": diskBudget,
  });
  const gpuBudgets = comparison.gpuBudgets ?? (await sweepBudgets(trace));
  runs = gpuBudgets.flatMap((gpuBudget) => policies.map((name) => ({ name, gpuBudget })));
  for (const { name, gpuBudget } of runs) {
    stage = `${name} at ${formatSize(gpuBudget)}`;
    const make = await POLICIES[name]({ trace, model, notify: warn });
    const policy: PolicyFactory = comparison.fairShare
      ? (session) => fairShare(make(session))
      : make;
    const counts = await simulate(trace, {
      policy,
      gpuBudget,
      heapBudget,
      diskBudget,
      profile,
      prefetch,
    });
    results.push({
      policy: name,
      gpuBudget,
      requests: counts.requests,
      gpuHits: counts.gpuHits,
      diskHits: counts.diskHits,
      networkLoads: counts.networkLoads,
      downloadedBytes: counts.downloadedBytes,
      meanWaitMs: counts.wait.meanMs,
      p95WaitMs: counts.wait.p95Ms,
      prefetches: counts.prefetches,
      evictions: counts.evictions,
      peakPinnedBytes: counts.peakPinnedBytes,
      peakPinnedHeapBytes: counts.peakPinnedHeapBytes,
      openingRequests: counts.openingRequests,
      openingMs: counts.openingMs,
      playMeanWaitMs: counts.playWait.meanMs,
      playP95WaitMs: counts.playWait.p95Ms,
    });
  }
  return results;
}
