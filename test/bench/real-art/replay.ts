import { Link } from "../../../demo-scene/server/link.js";
import { PROFILES } from "../../../src/core/profiles.js";
import { mean, percent, table } from "../report/markdown.js";
import { BASELINE, inBrowser, machine } from "./browser.js";
import { realArtSessions, type Session } from "./session.js";

/** Nothing is trained or tuned on these. */
const SEEDS = process.env.SEEDS?.split(",").map(Number) ?? [200_001, 200_002, 200_003];
const SECONDS = 60;
const REQUESTS_PER_SECOND = Number(process.env.RATE ?? 1.5);
const BUDGET_OVER_PINNED = 1.25;
/** The first visit only fills the disk, so it is played this much faster, on a fast link. */
const FIRST_VISIT_SPEED = 6;
const PROFILE = PROFILES["low-end"];

const ARMS: Record<string, { library?: string; policy?: string }> = {
  "Stock Babylon": {},
  ...(BASELINE && { "The baseline's `lru`": { library: "baseline", policy: "lru" } }),
  "`lru`": { library: "current", policy: "lru" },
  "The default": { library: "current" },
};

interface Outcome {
  waits: { ms: number; id: string }[];
  blockedMs: number;
  stats?: object;
}

function returnVisit(sessions: Session[], arm: string, gpuBudget: number): Promise<Outcome> {
  const { library, policy } = ARMS[arm];
  return inBrowser(async (open, server) => {
    const visit = async (session: Session, rate: number, speed: number) => {
      const { page, devtools } = await open();
      const play = await page.evaluateHandle(
        ({ session, library, options }) =>
          modules.replay.prepare(session, library && (modules[library] ?? Q), options),
        { session, library, options: { policy, gpuBudget } },
      );
      await devtools.send("Emulation.setCPUThrottlingRate", { rate });
      return play.evaluate((play, speed) => play(speed), speed).finally(() => page.close());
    };
    await visit(sessions[0], 1, FIRST_VISIT_SPEED);
    const link = new Link(PROFILE);
    server.link = (response, body) => void link.send(response, body, "models");
    return visit(sessions[1], PROFILE.cpuSlowdown, 1);
  });
}

/** A generated world's trace with real models, on a return visit at `low-end`. */
export async function replay(): Promise<string> {
  const arms = Object.keys(ARMS).filter((arm) => arm.match(process.env.ARMS ?? ""));
  const outcomes = new Map(arms.map((arm) => [arm, [] as Outcome[]]));
  for (const [turn, seed] of SEEDS.entries()) {
    const sessions = realArtSessions(seed, SECONDS, REQUESTS_PER_SECOND);
    const pinned = await inBrowser(async (open) =>
      (await open()).page.evaluate((last) => modules.replay.peakPinnedBytes(last), sessions[1]),
    );
    // Another arm goes first with each seed, so that drift favours none.
    for (const arm of arms.map((_, index) => arms[(turn + index) % arms.length])) {
      const outcome = await returnVisit(sessions, arm, BUDGET_OVER_PINNED * pinned);
      outcomes.get(arm)!.push(outcome);
      const waitMs = mean(outcome.waits.map(({ ms }) => ms));
      console.error(
        `seed ${seed}, ${arm}: ${waitMs.toFixed(0)} ms, blocked ${outcome.blockedMs} ms`,
      );
      if (process.env.VERBOSE) console.error(JSON.stringify(outcome));
    }
  }
  const rows = [...outcomes].map(([arm, plays]) => {
    const waits = plays.flatMap(({ waits }) => waits.map(({ ms }) => ms)).sort((a, b) => a - b);
    return [
      arm,
      `${mean(waits).toFixed(0)} ms`,
      `${waits[waits.length >> 1].toFixed(0)} ms`,
      percent(mean(waits.map((ms) => Number(ms <= 16)))),
      `${mean(plays.map(({ blockedMs }) => blockedMs)).toFixed(0)} ms`,
    ];
  });
  const head = ["", "Mean wait", "Median", "Within 16 ms", "Blocked time"];
  return `${table(head, rows)}\n\n${SEEDS.length} seeds, in ${machine()}.`;
}
