// The replays that docs/results.md shows.
import { mkdir, writeFile } from "node:fs/promises";
import { percent, table } from "../report/markdown.js";
import type { Findings } from "../report/publish.js";
import { GLTF_TRANSFORM } from "./replay-art.js";
import { gpuHitRate, meanWait, ms, type Results } from "./replay-report.js";
import { describeResults, replay, SEEDS, type ReplayOptions } from "./replay.js";

/** The walks take real time, so the page uses fewer seeds than `replay-main.ts` does. */
const seeds = SEEDS.slice(0, 3);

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
};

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
