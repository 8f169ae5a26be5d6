import { meanWait } from "./replay-report.js";
import { replay } from "./replay.js";

const LRU_WAIT_MS = 400;
/** The walk's end holds nearly all of the waiting, so only that is played. */
const TRIAL = { scenario: "crowd", arms: ["lru"], seeds: [300_001, 300_002], seconds: 15 } as const;
const TRIALS = 3;
/** Requests queue in the crowd, so the wait grows with about this power of the slowdown. */
const STEEPNESS = 2.2;

/** The slowdown of this machine's CPU at which LRU's mean wait in the crowd is about 400 ms. */
export async function crowdSlowdown(): Promise<number> {
  let cpu = 3;
  for (let trial = 0; trial < TRIALS; trial++) {
    const [plays] = (await replay({ ...TRIAL, cpu })).values();
    cpu = Math.max(1, cpu * (LRU_WAIT_MS / meanWait(plays)) ** (1 / STEEPNESS));
  }
  return Math.round(10 * cpu) / 10;
}
