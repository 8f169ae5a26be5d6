// Regenerates the browser figures of docs/results.md: `npm run bench:art [-- SECTION...]`.
import { execFileSync } from "node:child_process";
import { hasSharedData, NO_SHARED_DATA } from "../../support/shared-data.js";
import { findings, readResults } from "../demo/report.js";
import { publishSections, RESULTS_PAGE } from "../report/publish.js";
import { largeManifest } from "./large-manifest.js";
import { loadCost } from "./load-cost.js";
import { longTasks } from "./long-tasks.js";
import { overhead } from "./overhead.js";
import { REPLAY_SECTIONS } from "./replay-sections.js";
import { streaming } from "./streaming.js";

if (!hasSharedData) throw new Error(`This benchmark ${NO_SHARED_DATA}.`);

await publishSections(RESULTS_PAGE, {
  ...REPLAY_SECTIONS,
  "load-cost": async () => ({ blocks: { "load-cost": await loadCost() } }),
  "long-tasks": async () => ({ blocks: { "long-tasks": await longTasks() } }),
  streaming: async () => ({ blocks: { streaming: await streaming() } }),
  manifest: async () => ({ blocks: { manifest: await largeManifest() } }),
  overhead: async () => ({ blocks: { overhead: await overhead() } }),
  async demo() {
    const out = "reports/bench";
    const flags = ["--arms", "lru,learned", "--out", out];
    execFileSync("node_modules/.bin/tsx", ["test/bench/demo/main.ts", ...flags], {
      stdio: "inherit",
    });
    return findings(await readResults(out));
  },
});
