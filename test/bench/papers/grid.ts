import { GRID, GRID_MODES, type GridMode } from "../../../src/sim/grid/episode.js";
import { gridTrace } from "../../../src/sim/grid/grid-trace.js";
import { learnImitation } from "../../../src/train/imitation/learn-imitation.js";
import { learnReinforcement } from "../../../src/train/reinforcement/learn-reinforcement.js";
import { compoundingError } from "./compounding.js";
import { gridHitRate } from "./grid-runs.js";
import { percent, rate, table, verdict } from "../report/markdown.js";
import type { Findings } from "../report/publish.js";
import { train } from "./models.js";
import { plot, type Panel } from "./plot.js";
import { testSeeds, trainingSeeds } from "./seeds.js";

const TRAINING_EPISODES = 4000;
const TEST_EPISODES = 10_000;
const LEARNERS = [
  ["imitation", learnImitation],
  ["reinforcement", learnReinforcement],
] as const;

const COLUMNS = ["random", "fifo", "lru", "imitation", "reinforcement", "belady-bypass"] as const;
type Rates = Record<(typeof COLUMNS)[number], number>;

/** Table I of the paper, in the order of `GRID_MODES` and `COLUMNS`. */
const PAPER = [
  [0.1639, 0.1818, 0.1667, 0.4091, 0.4091, 0.4091],
  [0.1455, 0.154, 0.1451, 0.2547, 0.2853, 0.4016],
  [0.1379, 0.1416, 0.1305, 0.2877, 0.2658, 0.3937],
  [0.1382, 0.1424, 0.135, 0.1981, 0.2421, 0.3917],
].map(ratesOf);

/** Table I and Figure 4 of the future-oriented paper. */
export async function grid(): Promise<Findings> {
  const [rates, gaps, errors]: string[][][] = [[], [], []];
  const panels: Panel[] = [];
  for (const [index, mode] of GRID_MODES.entries()) {
    const label = `${mode.player} / ${mode.data}`;
    const { ours, cpuSeconds, curves } = await runMode(mode);
    const paper = PAPER[index];
    rates.push([label, ...COLUMNS.map((name) => `${rate(ours[name])} (${rate(paper[name])})`)]);
    console.error(rates[index].join("  "));
    for (const [method] of LEARNERS) {
      const [closed, claimed] = [ours, paper].map((row) => gapClosed(row, method));
      const figures = [percent(closed), percent(claimed), verdict(closed >= claimed - 1e-9)];
      gaps.push([label, `\`${method}\``, ...figures, `${Math.round(cpuSeconds[method])} s`]);
    }
    const [moves, requests] = [curves.moves, curves.requests].map(
      (curve) => curve[curve.length - 1],
    );
    const comparison = moves === requests ? "a tie" : verdict(moves > requests);
    errors.push([label, rate(moves), rate(requests), comparison]);
    const series = Object.entries(curves).map(([name, curve]) => ({
      name: `Predicting ${name}`,
      points: curve.map((value, step) => [step + 1, value] as const),
    }));
    panels.push({ title: label, series });
  }
  const mode = "Player / data";
  return {
    blocks: {
      "grid-rates": table([mode, ...COLUMNS.map((name) => `\`${name}\``)], rates),
      "grid-gaps": table(
        [mode, "Method", "Gap closed", "In the paper", "At least the paper's", "CPU time to train"],
        gaps,
      ),
      "grid-errors": table([mode, "Moves", "Requests", "Moves are predicted better"], errors),
    },
    plots: {
      "compounding-error.svg": plot(panels, {
        x: { label: "Steps ahead", ticks: [0, 20, 40, 60, 80] },
        y: { label: "Cumulative accuracy", ticks: [0, 0.25, 0.5, 0.75, 1] },
      }),
    },
  };
}

async function runMode(mode: GridMode): Promise<{
  ours: Rates;
  cpuSeconds: Record<string, number>;
  curves: Awaited<ReturnType<typeof compoundingError>>;
}> {
  const trace = gridTrace(mode, trainingSeeds(TRAINING_EPISODES));
  const folders: Record<string, string> = {};
  const cpuSeconds: Record<string, number> = {};
  for (const learner of LEARNERS) {
    const trained = await train(`grid-${mode.player}-${mode.data}`, learner, trace, GRID.capacity);
    folders[learner[0]] = trained.folder;
    cpuSeconds[learner[0]] = trained.cpuSeconds;
  }
  const rates: number[] = [];
  for (const name of COLUMNS) {
    rates.push(await gridHitRate(mode, testSeeds(TEST_EPISODES), name, folders[name]));
  }
  return {
    ours: ratesOf(rates),
    cpuSeconds,
    curves: await compoundingError(mode, folders.imitation),
  };
}

function ratesOf(values: readonly number[]): Rates {
  return Object.fromEntries(COLUMNS.map((name, at) => [name, values[at]])) as Rates;
}

function gapClosed(rates: Rates, method: keyof Rates): number {
  return (rates[method] - rates.lru) / (rates["belady-bypass"] - rates.lru);
}
