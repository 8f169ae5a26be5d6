// Regenerates the simulated figures of docs/results.md: `npm run evaluate [-- SECTION...]`.
import { mkdir, writeFile } from "node:fs/promises";
import { hasSharedData, NO_SHARED_DATA, sharedPath } from "../../support/shared-data.js";
import { publishSections, RESULTS_PAGE, type Findings } from "../report/publish.js";
import { playtestTable } from "./playtest.js";
import { casesOf, race } from "./race.js";
import { fullTable, missChart, rivalTable, type Row } from "./race-tables.js";
import { safetyTable } from "./safety.js";
import * as suites from "./suites.js";

if (!hasSharedData) throw new Error(`The evaluation ${NO_SHARED_DATA}.`);
const manaWorld = suites.manaWorldWalks(sharedPath("worlds/manaworld/world.json"));
const humanPaths = suites.humanWalks(sharedPath("worlds/human-paths"));

async function rivals(): Promise<Findings> {
  const suitesByName = {
    "Unseen seeds": casesOf(suites.unseenSeeds, 16),
    "Unseen settings": casesOf(suites.unseenSettings, 12),
    "Equal sizes": casesOf(suites.equalSizes, 8),
    "Many repeats": casesOf(suites.unseenSeeds, 8, { busy: true }),
    Continents: casesOf(suites.continents, 6),
    "The Mana World": casesOf(manaWorld, 8),
    "Human paths": casesOf(humanPaths, 6),
  };
  const rows: Row[] = [];
  for (const [name, cases] of Object.entries(suitesByName)) rows.push([name, await race(cases)]);
  await mkdir("reports", { recursive: true });
  await writeFile("reports/policies.md", `${fullTable(rows)}\n`);
  return { blocks: { rivals: rivalTable(rows) }, plots: { "rivals.svg": missChart(rows) } };
}

await publishSections(RESULTS_PAGE, {
  rivals,
  playtest: async () => ({ blocks: { playtest: await playtestTable(manaWorld) } }),
  safety: async () => ({ blocks: { safety: await safetyTable() } }),
});
