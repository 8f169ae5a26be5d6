import { formatSize } from "../../util/size.js";
import type { Comparison, Result } from "./compare.js";

const percent = (share: number): string => `${(share * 100).toFixed(1)}%`;
export const hitRate = ({ gpuHits, requests }: Result): number => gpuHits / (requests || 1);
const count = (value: number): string => value.toLocaleString("en-US");
const milliseconds = (ms: number): string => `${count(Number(ms.toFixed(ms < 10 ? 1 : 0)))} ms`;

type Column = readonly [title: string, cell: (result: Result) => string];

const COUNT_COLUMNS: readonly Column[] = [
  ["Policy", (result) => result.policy],
  ["GPU budget", (result) => formatSize(result.gpuBudget)],
  ["Hit rate", (result) => percent(hitRate(result))],
  ["GPU hits", (result) => count(result.gpuHits)],
  ["Disk hits", (result) => count(result.diskHits)],
  ["Network", (result) => count(result.networkLoads)],
  ["Downloaded", (result) => formatSize(result.downloadedBytes)],
];
const WAIT_COLUMNS: readonly Column[] = [
  ["Mean wait", (result) => milliseconds(result.meanWaitMs)],
  ["p95 wait", (result) => milliseconds(result.p95WaitMs)],
  ["Opening", (result) => milliseconds(result.openingMs)],
  ["Mean in play", (result) => milliseconds(result.playMeanWaitMs)],
  ["p95 in play", (result) => milliseconds(result.playP95WaitMs)],
];

/** The titles, then a row for each result. */
export function tableRows({ profile }: Comparison, results: readonly Result[]): string[][] {
  const columns = profile ? [...COUNT_COLUMNS, ...WAIT_COLUMNS] : COUNT_COLUMNS;
  const rows = results.map((result) => columns.map(([, cell]) => cell(result)));
  return [columns.map(([title]) => title), ...rows];
}

export function peakPinned(results: readonly Result[]): number {
  return Math.max(...results.map((result) => result.peakPinnedBytes));
}

/** The settings that every row shares, in one sentence. */
export function conditions(comparison: Comparison, [{ requests }]: readonly Result[]): string {
  const { diskBudget, profile, prefetch } = comparison;
  return [
    `${count(requests)} request${requests === 1 ? "" : "s"}`,
    diskBudget > 0 ? `${formatSize(diskBudget)} disk tier` : "no disk tier",
    `prefetch ${prefetch ? "on" : "off"}${comparison.fairShare ? ", fair share" : ""}`,
    profile ? `${profile} device.` : "instant loads (add --profile for waits).",
  ].join(", ");
}

export function textTable(comparison: Comparison, results: readonly Result[]): string {
  const rows = tableRows(comparison, results);
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  const lines = rows.map((row) =>
    row.map((cell, at) => (at > 0 ? cell.padStart(widths[at]) : cell.padEnd(widths[0]))).join("  "),
  );
  const pinned = peakPinned(results);
  const pins = pinned > 0 ? ` Live copies pin up to ${formatSize(pinned)}.` : "";
  return [conditions(comparison, results) + pins, "", ...lines].join("\n");
}
