import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { learned } from "../../../src/policies/predictive/learned.js";
import { simulate } from "../../../src/sim/simulate.js";
import type { TraceEvent } from "../../../src/trace/events.js";
import { trainForecast } from "../../../src/train/forecast/train-forecast.js";
import { hitRate, mean, rate, table } from "../report/markdown.js";
import { casesOf } from "./race.js";
import { unseenSeeds, type Suite } from "./suites.js";

const WORLDS = 4;

/** A new player's first visit to a game that gives no sites, before and after another's playtest. */
export async function playtestTable(manaWorld: Suite): Promise<string> {
  const out = mkdtempSync(join(tmpdir(), "questcache-"));
  const rows = [];
  for (const [name, suite] of Object.entries({
    "Unseen seeds": unseenSeeds,
    "The Mana World": manaWorld,
  })) {
    const results: number[][] = [];
    const style = { tellsPlacement: true };
    for await (const { sessions, gpuBudget } of casesOf(suite, WORLDS, { style, visits: 2 })) {
      const [playtest, newcomer] = sessions.map(withoutSites);
      await trainForecast(() => [playtest], { out, gpuBudget, seed: 1 });
      const play = async (session: TraceEvent[], model?: string) =>
        hitRate(await simulate(() => [session], { gpuBudget, policy: () => learned({ model }) }));
      results.push([await play(newcomer), await play(newcomer, out), await play(sessions[1])]);
      process.stderr.write(".");
    }
    rows.push([name, ...[0, 1, 2].map((arm) => rate(mean(results.map((world) => world[arm]))))]);
  }
  rmSync(out, { recursive: true });
  return table(["Worlds", "No sites", "After one playtest", "Sites given"], rows);
}

function withoutSites(session: TraceEvent[]): TraceEvent[] {
  return session.map((event) => (event.type === "asset" ? { ...event, sites: undefined } : event));
}
