// The replays that docs/results.md shows.
import { mkdir, writeFile } from "node:fs/promises";
import { mean, percent, table } from "../report/markdown.js";
import type { Findings } from "../report/publish.js";
import { crowdSlowdown } from "./calibrate.js";
import { GLTF_TRANSFORM } from "./replay-art.js";
import {
  detailTable,
  gpuHitRate,
  lateModels,
  meanWait,
  ms,
  type Results,
} from "./replay-report.js";
import { describeResults, replay, SEEDS, type ReplayOptions } from "./replay.js";

/** The walks take real time, so those with stock Babylon use fewer seeds than the others. */
const seeds = SEEDS.slice(0, 3);

const SATURATING_SLOWDOWN = 20;

export const REPLAY_SECTIONS: Record<string, () => Promise<Findings>> = {
  async "first-visit"() {
    const arms = ["stock", "lru", ...(GLTF_TRANSFORM ? ["lru+optimized"] : []), "learned+packed"];
    return play("first-visit", { scenario: "first", arms, seeds });
  },
  async "return-visit"() {
    const options = { scenario: "town", seeds } as const;
    const cached = ["lru", "learned", "learned+packed"];
    const arms = ["stock", ...cached];
    const { results, blocks } = await play("return-visit", { ...options, arms });
    const simulated = await replay({ ...options, arms: cached, simulated: true });
    return { blocks: { ...blocks, "return-visit-simulated": compare(results, simulated) } };
  },
  saturated: () =>
    play("saturated", { scenario: "busy", arms: ["lru", "learned"], cpu: SATURATING_SLOWDOWN }),
  async foresight() {
    const cpu = await crowdSlowdown();
    const arms = ["lru", "route", "learned"];
    const packed = ["route+packed", "learned+packed"];
    return foresightFindings(cpu, [
      (await play("close-up", { scenario: "first", arms: packed, closeUp: true })).results,
      (await play("town", { scenario: "town", arms: ["route", "learned"] })).results,
      (await play("crowd", { scenario: "crowd", arms, cpu })).results,
      (await play("crowd-fast", { scenario: "crowd-fast", arms: [...arms, "clairvoyant"], cpu }))
        .results,
    ]);
  },
};

const REPLAY_NAMES = ["A first visit, packed", "A return to a town", "A crowd", "A crowd, at 3×"];

/** The crowds' tables, and `learned` beside `route` in each of the replays. */
export function foresightFindings(cpu: number, replays: readonly Results[]): Findings {
  const [closeUp, , crowd, fast] = replays;
  const pairs = replays.map((results) =>
    ["route", "learned"].map((name) => results.get(name) ?? results.get(`${name}+packed`)!),
  );
  const ratios = pairs.map(([route, learned]) => meanWait(learned) / meanWait(route));
  const rows = pairs.map(([route, learned], row) => [
    REPLAY_NAMES[row],
    ...[route, learned].map((plays) => `${ms(meanWait(plays))} (${lateModels(plays).toFixed(1)})`),
    `${ratios[row].toFixed(2)}×`,
    `${learned.filter((play, at) => meanWait([play]) < meanWait([route[at]])).length} of ${route.length}`,
  ]);
  const head = ["Mean wait (late models)", "`route`", "`learned`", "Ratio", "Seeds that it wins"];
  const overall = Math.exp(mean(ratios.map(Math.log))).toFixed(2);
  return {
    blocks: {
      crowd: `${describeResults(crowd)} The CPU is slowed ${cpu}×.`,
      "crowd-fast": describeResults(fast),
      "close-up": detailTable(closeUp),
      model: `${table(head, rows)}\n\nThe geometric mean of the ratios is ${overall}×.`,
    },
  };
}

async function play(block: string, options: ReplayOptions) {
  const results = await replay(options);
  await mkdir("reports", { recursive: true });
  await writeFile(`reports/${block}.json`, JSON.stringify(Object.fromEntries(results), null, 1));
  return { results, blocks: { [block]: describeResults(results) } };
}

function compare(measured: Results, simulated: Results): string {
  const rows = [...simulated].map(([name, plays]) => {
    const pair = [measured.get(name)!, plays];
    return [`\`${name}\``, ...pair.map(gpuHitRate).map(percent), ...pair.map(meanWait).map(ms)];
  });
  return table(["", "GPU hits", "Simulated", "Mean wait", "Simulated"], rows);
}
