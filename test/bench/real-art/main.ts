// Regenerates the real-art tables of docs/benchmarks.md: `npm run bench:art [-- SECTION...]`.
import { hasSharedData, NO_SHARED_DATA } from "../../support/shared-data.js";
import { publishSections } from "../report/publish.js";
import { loadCost } from "./load-cost.js";
import { longTasks } from "./long-tasks.js";
import { replay } from "./replay.js";

if (!hasSharedData) throw new Error(`This benchmark ${NO_SHARED_DATA}.`);

await publishSections(new URL("../../../docs/benchmarks.md", import.meta.url), {
  "load-cost": async () => ({ blocks: { "load-cost": await loadCost() } }),
  replay: async () => ({ blocks: { replay: await replay() } }),
  "long-tasks": async () => ({ blocks: { "long-tasks": await longTasks() } }),
});
