// Plays chosen arms of the real-art replay and prints its tables. `--help` lists the options.
import { Command, Option } from "commander";
import { hasSharedData, NO_SHARED_DATA } from "../../support/shared-data.js";
import { detailTable } from "./replay-report.js";
import { describeResults, replay } from "./replay.js";
import { SCENARIOS } from "./session.js";

const list = (text: string): string[] => text.split(",");
const options = new Command("tsx test/bench/real-art/replay-main.ts")
  .addOption(new Option("--scenario <name>").choices(Object.keys(SCENARIOS)).default("first"))
  .option("--arms <names>", "such as stock,lru+optimized,learned+packed", list, ["lru", "learned"])
  .option("--seeds <numbers>", "tune only on seeds from 300000", (text) => list(text).map(Number))
  .option("--seconds <number>", "another length for the walk", Number)
  .option("--cpu <factor>", "slow the CPU this many times, and not 4", Number)
  .option("--close-up", "draw on a phone's screen, so that textures need their larger levels")
  .option("--simulated", "play in the simulator")
  .option("--traces <folder>", "save each run's trace, and its budget and waits")
  .parse()
  .opts<Parameters<typeof replay>[0]>();

if (!hasSharedData) throw new Error(`This benchmark ${NO_SHARED_DATA}.`);
const results = await replay(options);
console.log(describeResults(results, options.simulated));
if (options.closeUp) console.log(`\n${detailTable(results)}`);
