import type { Measured } from "./browser-runner.js";
import { ARMS, type Course } from "./arms.js";

export interface Result extends Measured {
  /** When the command that played it was started. */
  readonly run: string;
}

export interface Results {
  machine: string;
  plays: Result[];
}

/** The plays of one arm and visit, and LRU's on the same seeds. */
export interface Cell {
  readonly label: string;
  readonly plays: readonly Result[];
  readonly pairs: readonly (readonly [own: Result, lru: Result])[];
}

export interface Section {
  readonly title: string;
  readonly cells: readonly Cell[];
  /** Each table's first row is its heading. */
  readonly tables: readonly string[][][];
  /** The few columns that the manual shows. */
  readonly brief: string[][];
}

type Measure = (play: Result) => number | undefined;

const VISITS = ["First", "Return"];
const meanWait: Measure = ({ wait }) => wait.meanMs;
const p95Wait: Measure = ({ wait }) => wait.p95Ms;
const blocked: Measure = (play) => play.blockedMs;
/** Of the cache's requests in play. A streamed instance makes none. */
const served =
  (tier: "gpuHits" | "diskHits" | "networkLoads"): Measure =>
  ({ stats }) =>
    stats && (100 * stats[tier]) / stats.requests;

const WAITS: Record<string, (cell: Cell) => string> = {
  "Mean, ms": (cell) => figure(cell, meanWait) + spread(cell.plays.map(meanWait), 0),
  "Mean ÷ LRU": (cell) =>
    ratio(cell, meanWait) +
    spread(
      cell.pairs.map(([own, lru]) => meanWait(own)! / meanWait(lru)!).filter(() => !isLru(cell)),
      2,
    ),
  "p50, ms": (cell) => figure(cell, ({ wait }) => wait.p50Ms),
  "p95, ms": (cell) => figure(cell, p95Wait),
  "p95 ÷ LRU": (cell) => ratio(cell, p95Wait),
  "Within 16 ms, %": (cell) => figure(cell, ({ wait }) => 100 * wait.withinFrame),
  "Abandoned, %": (cell) => figure(cell, (play) => (100 * play.abandoned) / play.requests),
  "Loading screen, s": (cell) => figure(cell, ({ startupMs }) => startupMs / 1000, 1),
  "Mean with it, ms": (cell) => figure(cell, ({ waitWithStartup }) => waitWithStartup.meanMs),
};

const COSTS: Record<string, (cell: Cell) => string> = {
  "GPU, %": (cell) => figure(cell, served("gpuHits")),
  "Disk, %": (cell) => figure(cell, served("diskHits")),
  "Network, %": (cell) => figure(cell, served("networkLoads")),
  "Downloaded, MB": (cell) => figure(cell, (play) => play.linkBytes / 1e6, 2),
  "Policy model runs from, s": ({ plays }) =>
    plays[0].arm.startsWith("learned")
      ? plays.map(({ learnedAfterMs: ms }) => (ms ? Math.round(ms / 1000) : "never")).join(", ")
      : "–",
  "Peak GPU, MB": (cell) => figure(cell, (play) => play.peakGpuBytes / 1e6, 1),
  "Peak heap, MB": (cell) => figure(cell, (play) => play.peakHeapBytes / 1e6),
  "Blocked, ms": (cell) => figure(cell, blocked),
};

const BRIEF = Object.fromEntries(
  Object.entries({ ...WAITS, ...COSTS }).filter(([name]) =>
    /^(Mean[, ] ?(ms|÷)|Loading|Blocked)/.test(name),
  ),
);

export function courseName({ profile, art, seconds }: Course): string {
  return `${profile}, ${art === "folder" ? "real" : "generated"} art, ${seconds} s a visit`;
}

export function sections({ plays }: Results): Section[] {
  return [...new Set(plays.map(courseName))].map((title) => {
    const course = plays.filter((play) => courseName(play) === title);
    const cells = [1, 2]
      .flatMap((visit) => Object.keys(ARMS).map((arm) => cellOf(course, arm, visit)))
      .filter((cell) => cell.plays.length > 0);
    const table = (columns: typeof WAITS) => [
      ["Visit and arm", "Seeds", ...Object.keys(columns)],
      ...cells.map((cell) => [
        cell.label,
        String(cell.plays.length),
        ...Object.values(columns).map((column) => column(cell)),
      ]),
    ];
    return { title, cells, tables: [table(WAITS), table(COSTS)], brief: table(BRIEF) };
  });
}

export function average({ plays }: Cell, measure: Measure): number {
  return plays.reduce((sum, play) => sum + (measure(play) ?? NaN), 0) / plays.length;
}

function cellOf(course: Result[], arm: string, visit: number): Cell {
  const of = (name: string) => course.filter((play) => play.arm === name && play.visit === visit);
  const pairs = of(arm).flatMap((own) =>
    of("lru").flatMap((lru) => (lru.seed === own.seed ? [[own, lru] as const] : [])),
  );
  return { label: `${VISITS[visit - 1]}, ${arm}`, plays: of(arm), pairs };
}

function isLru({ plays }: Cell): boolean {
  return plays[0].arm === "lru";
}

function figure(cell: Cell, measure: Measure, digits = 0): string {
  const value = average(cell, measure);
  return Number.isNaN(value) ? "–" : value.toFixed(digits);
}

function totals({ pairs }: Cell, measure: Measure): number[] {
  return [0, 1].map((side) => pairs.reduce((sum, pair) => sum + measure(pair[side])!, 0));
}

/** A dagger marks a ratio whose two sides were not played by the same command. */
function ratio(cell: Cell, measure: Measure): string {
  const [own, lru] = totals(cell, measure);
  if (lru === 0) return "–";
  return (own / lru).toFixed(2) + (cell.pairs.some(([a, b]) => a.run !== b.run) ? "†" : "");
}

function spread(values: (number | undefined)[], digits: number): string {
  if (values.length < 2) return "";
  const numbers = values as number[];
  return ` (${Math.min(...numbers).toFixed(digits)}–${Math.max(...numbers).toFixed(digits)})`;
}
