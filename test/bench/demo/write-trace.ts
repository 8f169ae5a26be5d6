import { Command } from "commander";
import { writeTrace } from "../../../src/trace/write.js";
import { botTrace } from "./bot-trace.js";
import { BENCHMARK_SEEDS, PLAY_SECONDS, wholeNumber, wholeNumbers } from "./plan.js";

const command = new Command("write-trace")
  .description("Writes the bot's play of the demo as a trace, without a browser.")
  .argument("<file>", "ends in .jsonl or .jsonl.gz")
  .option("--seeds <list>", "one player for each", wholeNumbers, [1, 2, 3])
  .option("--visits <count>", "sessions for each player", wholeNumber, 2)
  .option("--seconds <count>", "the longest a session lasts", wholeNumber, PLAY_SECONDS)
  .parse();
const { seeds, visits, seconds } = command.opts();

if (seeds.some((seed: number) => BENCHMARK_SEEDS.includes(seed))) {
  command.error(`Seeds ${BENCHMARK_SEEDS.join(", ")} are kept for the benchmark. Pick others.`);
}
await writeTrace(command.args[0], async function* () {
  for (const seed of seeds) {
    for (let visit = 1; visit <= visits; visit++) {
      yield (await botTrace({ seed, visit, seconds, startupMs: visit === 1 ? 7000 : 3000 })).events;
    }
  }
});
