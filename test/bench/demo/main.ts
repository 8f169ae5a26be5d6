import { Command, InvalidArgumentError } from "commander";
import { resolve } from "node:path";
import { publish, RESULTS_PAGE } from "../report/publish.js";
import { messageOf } from "../../../src/util/errors.js";
import { PROFILES, type ProfileName } from "../../../src/util/profiles.js";
import { machine } from "../slow-browser.js";
import { openBrowserRunner } from "./browser-runner.js";
import { ARMS, type Arm, type Entry } from "./arms.js";
import { BENCHMARK_SEEDS, PLAY_SECONDS, wholeNumber, wholeNumbers } from "./plan.js";
import { findings, markdown, readResults, writeReport } from "./report.js";
import { courseName, type Results } from "./tables.js";

const options = new Command("npm run bench --")
  .description("Has the bot play the demo in Chromium, and reports what it waited for.")
  .option("--arms <list>", choices(ARMS), names(ARMS), ["lru", "route", "learned"])
  .option("--profiles <list>", choices(PROFILES), names(PROFILES), ["low-end"])
  .option("--seeds <list>", "tune on seeds below 1000 only", wholeNumbers, BENCHMARK_SEEDS)
  .option("--seconds <count>", "the length of a visit", wholeNumber, PLAY_SECONDS)
  .option("--art <folder>", "real art, in place of the generated")
  .option("--out <folder>", "for results.json, report.html and report.md", "reports/bench")
  .option("--add", "keep the results in that folder, and play only what they lack")
  .option("--docs", "play nothing: write the results in that folder into docs/results.md")
  .parse()
  .opts<{
    arms: Arm[];
    profiles: ProfileName[];
    seeds: number[];
    seconds: number;
    art?: string;
    out: string;
    add?: true;
    docs?: true;
  }>();

try {
  if (options.docs) await publish(RESULTS_PAGE, findings(await readResults(options.out)));
  else await bench();
} catch (error) {
  console.error(`error: ${messageOf(error)}`);
  process.exitCode = 1;
}

async function bench() {
  const run = new Date().toISOString();
  const results: Results = options.add
    ? await readResults(options.out)
    : { machine: "", plays: [] };
  const runner = await openBrowserRunner(options.art);
  try {
    for (const player of lineUp()) {
      const isPlayers = (play: Entry) => nameOf(play) === nameOf(player);
      if (results.plays.filter(isPlayers).length === 2) continue;
      results.plays = results.plays.filter((play) => !isPlayers(play));
      for await (const visit of runner.play([1, 2].map((visit) => ({ ...player, visit })))) {
        results.machine = machine();
        results.plays.push({ ...visit, run });
        await writeReport(options.out, results);
        console.log(`${nameOf(visit)}, visit ${visit.visit}: ${visit.wait.meanMs.toFixed(0)} ms`);
        for (const problem of new Set(visit.problems)) console.error(`  ${problem}`);
        if (visit.problems.length > 0) process.exitCode = 1;
      }
    }
  } finally {
    await runner.close();
  }
  console.log(`\n${await markdown(results)}\nThe report is ${resolve(options.out, "report.html")}`);
}

/** The arms take turns, and another goes first with each seed, so that drift favours none. */
function lineUp(): Omit<Entry, "visit">[] {
  const { arms, profiles, seeds, seconds } = options;
  const art = options.art ? "folder" : "generated";
  return profiles.flatMap((profile) =>
    seeds.flatMap((seed) =>
      arms.map((_, turn) => ({
        profile,
        art,
        seconds,
        seed,
        arm: arms[(seed + turn) % arms.length],
      })),
    ),
  );
}

function nameOf(player: Omit<Entry, "visit">): string {
  return `${courseName(player)}, seed ${player.seed}, ${player.arm}`;
}

function choices(known: object): string {
  return `all, or some of ${Object.keys(known).join(",")}`;
}

function names(known: object) {
  return (text: string): string[] => {
    const picked = text === "all" ? Object.keys(known) : text.split(",");
    if (picked.every((name) => Object.hasOwn(known, name))) return [...new Set(picked)];
    throw new InvalidArgumentError(`It must be ${choices(known)}.`);
  };
}
