// Regenerates the tables of docs/policies.md: `npm run evaluate [-- SECTION...]`.
import { hasSharedData, NO_SHARED_DATA, sharedPath } from "../../support/shared-data.js";
import { publishSections } from "../report/publish.js";
import { safetyTable } from "./safety.js";
import { equalSizes, manaWorldWalks, unseenSeeds, unseenSettings } from "./suites.js";
import { casesOf, race, raceTable } from "./worlds.js";

if (!hasSharedData) throw new Error(`The evaluation ${NO_SHARED_DATA}.`);
const manaWorld = manaWorldWalks(sharedPath("worlds/manaworld/world.json"));

async function withSites(): Promise<string> {
  const rows = [
    ["Unseen seeds", casesOf(unseenSeeds, 16)],
    ["Unseen settings", casesOf(unseenSettings, 12)],
    ["Equal sizes", casesOf(equalSizes, 8)],
    ["Many repeats", casesOf(unseenSeeds, 8, { busy: true })],
    ["The Mana World", casesOf(manaWorld, 8)],
  ] as const;
  const results = [];
  for (const [name, cases] of rows) results.push([name, (await race(cases))[0]] as const);
  return raceTable(results);
}

async function withoutSites(): Promise<string> {
  const results = [];
  for (const [name, suite] of [
    ["Unseen seeds", unseenSeeds],
    ["The Mana World", manaWorld],
  ] as const) {
    const visits = await race(casesOf(suite, 6, { style: { described: 0 }, visits: 2 }));
    results.push(...visits.map((arms, visit) => [`${name}, visit ${visit + 1}`, arms] as const));
  }
  return raceTable(results);
}

await publishSections(new URL("../../../docs/policies.md", import.meta.url), {
  sites: async () => ({ blocks: { sites: await withSites() } }),
  "no-sites": async () => ({ blocks: { "no-sites": await withoutSites() } }),
  safety: async () => ({ blocks: { safety: await safetyTable() } }),
});
