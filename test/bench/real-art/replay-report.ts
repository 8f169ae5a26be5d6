import type { Reading } from "../../../src/playwright/index.js";
import { summarise } from "../../../src/playwright/reading.js";
import type { DeviceProfile } from "../../../src/util/profiles.js";
import { mean, percent, table } from "../report/markdown.js";
import type { Edition } from "./replay-art.js";
import type { Scenario, Session } from "./session.js";

export interface Arm {
  readonly edition: Edition;
  /** Stock Babylon has neither of these. */
  readonly library?: "current" | "baseline";
  readonly policy?: string;
}

export interface Run {
  readonly scenario: Scenario;
  readonly session: Session;
  readonly arm: Arm;
  readonly gpuBudget: number;
  readonly profile: DeviceProfile;
}

/** How one run went. The reading leaves out the loading screen. */
export interface Outcome extends Pick<
  Reading,
  "waits" | "blockedMs" | "gpuHits" | "downloadedBytes"
> {
  /** From attaching the cache until the first view has been drawn. */
  readonly loadingMs: number;
  /** From attaching the cache until the first moment at which no model lacks a part that it needs. */
  readonly completeMs: number;
  /** The time in play for which something in view had fewer texels than pixels, and could have had more. */
  readonly blurredMs?: number;
  /** The time in play for which the cache itself wanted a level of a model that the game held. */
  readonly wantingMs?: number;
  /** Whether the guard let LRU decide at any time. */
  readonly handedOver: boolean;
  readonly warnings: readonly string[];
}

/** Each arm's outcomes by its name, seed by seed. */
export type Results = ReadonlyMap<string, readonly Outcome[]>;

/** A player notices a model that takes longer than this to appear. */
const LATE_MS = 100;

export const ms = (value: number): string => (Number.isNaN(value) ? "–" : `${value.toFixed(0)} ms`);
const seconds = (ms: number): string => (Number.isNaN(ms) ? "–" : `${(ms / 1000).toFixed(1)} s`);
const allWaits = (plays: readonly Outcome[]) => plays.flatMap(({ waits }) => waits);

export function meanWait(plays: readonly Outcome[]): number {
  return summarise(allWaits(plays)).meanMs;
}

/** How many models were late in a run, as the mean over the seeds. */
export function lateModels(plays: readonly Outcome[]): number {
  return allWaits(plays).filter((wait) => wait.ms > LATE_MS).length / plays.length;
}

export function gpuHitRate(plays: readonly Outcome[]): number {
  return plays.reduce((sum, { gpuHits }) => sum + gpuHits, 0) / allWaits(plays).length;
}

/** What players wait for, with the range of the seeds' means. */
export function waitTable(results: Results): string {
  const rows = [...results].map(([name, plays]) => {
    const { meanMs, p50Ms, p95Ms, maxMs } = summarise(allWaits(plays));
    const means = plays.map((play) => meanWait([play]));
    const range = `${Math.min(...means).toFixed(0)}–${ms(Math.max(...means))}`;
    const late = lateModels(plays).toFixed(1);
    return [`\`${name}\``, ms(meanMs), range, ms(p50Ms), ms(p95Ms), seconds(maxMs), late];
  });
  return table(["", "Mean wait", "By seed", "Median", "p95", "Longest", "Late models"], rows);
}

/** What that costs, as means over the seeds. */
export function costTable(results: Results): string {
  const rows = [...results].map(([name, plays]) => {
    const meanOf = (figureOf: (play: Outcome) => number) => mean(plays.map(figureOf));
    return [
      `\`${name}\``,
      seconds(meanOf((play) => play.loadingMs)),
      completion(plays),
      ms(meanOf((play) => play.blockedMs)),
      `${(meanOf((play) => play.downloadedBytes) / 1e6).toFixed(1)} MB`,
      percent(gpuHitRate(plays)),
      `${plays.filter((play) => play.handedOver).length} of ${plays.length}`,
    ];
  });
  const head = ["Loading screen", "View complete", "Blocked", "Downloaded in play", "GPU hits"];
  return table(["", ...head, "Handed to LRU"], rows);
}

/** How long images lacked detail, as means over the seeds. */
export function detailTable(results: Results): string {
  const rows = [...results].map(([name, plays]) => [
    `\`${name}\``,
    seconds(mean(plays.map(({ blurredMs = NaN }) => blurredMs))),
    seconds(mean(plays.map(({ wantingMs = NaN }) => wantingMs))),
  ]);
  return table(["", "Something in view blurred", "A level wanted"], rows);
}

function completion(plays: readonly Outcome[]): string {
  const unfinished = plays.filter(({ completeMs }) => completeMs === Infinity).length;
  if (unfinished > 0) return `Not reached in ${unfinished} of ${plays.length}`;
  return seconds(mean(plays.map(({ completeMs }) => completeMs)));
}

/** The most that the waits for one model in one run add to an arm's mean, as a share of it. */
export function largestShare(plays: readonly Outcome[]): number {
  const totals = plays.flatMap(({ waits }) => {
    const byUrl = new Map<string, number>();
    for (const { url, ms } of waits) byUrl.set(url, (byUrl.get(url) ?? 0) + ms);
    return [...byUrl.values()];
  });
  return Math.max(...totals) / totals.reduce((sum, total) => sum + total, 0);
}
