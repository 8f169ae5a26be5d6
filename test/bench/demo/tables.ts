import type { Measured } from "./browser-runner.js";
import { ARMS, type Course } from "./arms.js";

export interface Result extends Measured {
  /** When the command that played it was started. */
  readonly run: string;
  readonly simulatedGpuHits: number | undefined;
}

export interface Results {
  readonly machine: string;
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
}

type Measure = (play: Result) => number | undefined;

const VISITS = ["First", "Return"];
const meanWait: Measure = ({ wait }) => wait.meanMs;
const p95Wait: Measure = ({ wait }) => wait.p95Ms;
const modelBytes: Measure = (play) => play.modelBytes;
const blocked: Measure = (play) => play.blockedMs;
const share =
  (count: Measure): Measure =>
  (play) =>
    (100 * (count(play) ?? NaN)) / play.requests;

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
  "Within 16 ms, %": (cell) => figure(cell, ({ wait }) => 100 * wait.instant),
  "Abandoned, %": (cell) =>
    figure(
      cell,
      share(({ abandoned }) => abandoned),
    ),
  "Loading screen, s": (cell) => figure(cell, ({ startupMs }) => startupMs / 1000, 1),
  "Mean with it, ms": (cell) => figure(cell, ({ waitWithStartup }) => waitWithStartup.meanMs),
};

const COSTS: Record<string, (cell: Cell) => string> = {
  "GPU, %": (cell) =>
    figure(
      cell,
      share(({ stats }) => stats?.gpuHits),
    ),
  "GPU in the simulator, %": (cell) =>
    figure(
      cell,
      share((play) => play.simulatedGpuHits),
    ),
  "Disk, %": (cell) =>
    figure(
      cell,
      share(({ stats }) => stats?.diskHits),
    ),
  "Network, %": (cell) =>
    figure(
      cell,
      share(({ stats }) => stats?.networkLoads),
    ),
  "Models, MB": (cell) => figure(cell, (play) => play.modelBytes / 1e6, 2),
  "Runtime, MB": (cell) => figure(cell, (play) => play.runtimeBytes / 1e6, 2),
  "Network runs from, s": ({ plays }) =>
    plays[0].arm.startsWith("learned")
      ? plays.map(({ learnedAfterMs: ms }) => (ms ? Math.round(ms / 1000) : "never")).join(", ")
      : "–",
  "Peak GPU, MB": (cell) => figure(cell, (play) => play.peakGpuBytes / 1e6, 1),
  "Peak heap, MB": (cell) => figure(cell, (play) => play.peakHeapBytes / 1e6),
  "Blocked, ms": (cell) => figure(cell, blocked),
};

/** What `learned` is to reach on `low-end`: a measure, the visit and the highest ratio to LRU. */
const GOALS: [string, Measure, number, number][] = [
  ["Mean wait", meanWait, 1, 0.6],
  ["Mean wait", meanWait, 2, 0.33],
  ["p95 wait", p95Wait, 2, 0.5],
  ["Model bytes", modelBytes, 1, 1.15],
  ["Model bytes", modelBytes, 2, 1.15],
  ["Blocked time", blocked, 1, 1.1],
  ["Blocked time", blocked, 2, 1.1],
];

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
    return { title, cells, tables: [...goals(course), table(WAITS), table(COSTS)] };
  });
}

export function average({ plays }: Cell, measure: Measure): number {
  return plays.reduce((sum, play) => sum + (measure(play) ?? NaN), 0) / plays.length;
}

function goals(course: Result[]): string[][][] {
  const rows = GOALS.flatMap(([name, measure, visit, most]) => {
    const cell = cellOf(course, "learned", visit);
    if (cell.pairs.length === 0) return [];
    const [own, lru] = totals(cell, measure);
    const label = `${name}, ${VISITS[visit - 1].toLowerCase()} visit`;
    return [[label, String(most), ratio(cell, measure), own <= most * lru ? "yes" : "no"]];
  });
  const applies = course[0].profile === "low-end" && rows.length > 0;
  return applies ? [[["learned ÷ LRU", "Goal, at most", "Measured", "Met"], ...rows]] : [];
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
