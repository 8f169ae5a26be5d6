import { mkdir, writeFile } from "node:fs/promises";
import { PROFILES } from "../../../src/util/profiles.js";
import type { Reading, Wait } from "../../../src/playwright/index.js";
import { summarise } from "../../../src/playwright/reading.js";
import { barChart } from "../report/bars.js";
import { hitRate, mean, percent, table } from "../report/markdown.js";
import type { Findings } from "../report/publish.js";
import { machine } from "../slow-browser.js";
import { BASELINE, inBrowser } from "./browser.js";
import { realArtSessions, type Session } from "./session.js";
import { simulateReturn } from "./simulated.js";

/** Nothing is trained or tuned on these. */
const SEEDS = process.env.SEEDS?.split(",").map(Number) ?? [200_001, 200_002, 200_003];
const SECONDS = 60;
const REQUESTS_PER_SECOND = 1.5;
const BUDGET_OVER_PINNED = 1.25;
/** The first visit only fills the disk, so it is played this much faster, on a fast link. */
const FIRST_VISIT_SPEED = 6;

const ARMS: Record<string, { library?: string; policy?: string }> = {
  "Stock Babylon": {},
  ...(BASELINE && { "The baseline's `lru`": { library: "baseline", policy: "lru" } }),
  "`lru`": { library: "current", policy: "lru" },
  "`nearest`": { library: "current", policy: "nearest" },
  "`learned`": { library: "current", policy: "learned" },
};

interface Outcome extends Reading {
  readonly startupMs: number;
  readonly openingWaits: Wait[];
  readonly simulated?: Awaited<ReturnType<typeof simulateReturn>>;
}

function returnVisit(sessions: Session[], arm: string, gpuBudget: number): Promise<Outcome> {
  const { library, policy } = ARMS[arm];
  return inBrowser(
    async (open) => {
      const visit = async (session: Session, isMeasured: boolean) => {
        const { page, meter, slowTo } = await open();
        const play = await page.evaluateHandle(
          ({ session, library, options }) =>
            modules.replay.prepare(session, library && (modules[library] ?? Q), options),
          { session, library, options: { policy, gpuBudget } },
        );
        if (isMeasured) await slowTo!(PROFILES["low-end"]);
        const speed = isMeasured ? 1 : FIRST_VISIT_SPEED;
        const played = await play.evaluateHandle((play, speed) => play(speed), speed);
        const outcome = {
          ...(await meter!.read()),
          ...(await played.evaluate(({ opening }) => opening)),
        };
        await played.evaluate(({ leave }) => leave());
        await page.close();
        return outcome;
      };
      await visit(sessions[0], false);
      return visit(sessions[1], true);
    },
    { metered: true },
  );
}

async function playAll(name: string, arms: string[], perSecond: number) {
  const outcomes = new Map(arms.map((arm) => [arm, [] as Outcome[]]));
  for (const [turn, seed] of SEEDS.entries()) {
    const sessions = realArtSessions(seed, SECONDS, perSecond);
    const { pinnedBytes, trace } = await inBrowser(async (open) =>
      (await open()).page.evaluate((all) => modules.replay.survey(all), sessions),
    );
    const gpuBudget = BUDGET_OVER_PINNED * pinnedBytes;
    // Another arm goes first with each seed, so that drift favours none.
    for (const arm of arms.map((_, index) => arms[(turn + index) % arms.length])) {
      const { library, policy } = ARMS[arm];
      const outcome = await returnVisit(sessions, arm, gpuBudget);
      const simulated =
        library === "current"
          ? await simulateReturn(sessions, trace, policy!, gpuBudget)
          : undefined;
      outcomes.get(arm)!.push({ ...outcome, simulated });
      const { meanMs, blockedMs, policy: deciding } = outcome;
      console.error(
        `seed ${seed}, ${arm}: ${meanMs.toFixed(0)} ms, blocked ${blockedMs} ms, ${deciding} from the start`,
      );
    }
  }
  await mkdir("reports", { recursive: true });
  await writeFile(`reports/${name}.json`, JSON.stringify(Object.fromEntries(outcomes), null, 1));
  return [...outcomes];
}

const ms = (value: number): string => `${value.toFixed(0)} ms`;
const meanWait = (plays: Outcome[]): number =>
  summarise(plays.flatMap(({ waits }) => waits)).meanMs;

function waitTable(outcomes: [string, Outcome[]][]): string {
  const rows = outcomes.map(([arm, plays]) => {
    const { meanMs, p95Ms, withinFrame } = summarise(plays.flatMap(({ waits }) => waits));
    return [
      arm,
      ms(meanMs),
      ms(p95Ms),
      percent(withinFrame),
      ms(mean(plays.map(({ blockedMs }) => blockedMs))),
      `${(mean(plays.map(({ startupMs }) => startupMs)) / 1000).toFixed(1)} s`,
      ms(summarise(plays.flatMap(({ waits, openingWaits }) => [...openingWaits, ...waits])).meanMs),
    ];
  });
  const head = [
    "",
    "Mean wait",
    "p95",
    "Within 16 ms",
    "Blocked",
    "Loading screen",
    "Mean with it",
  ];
  return `${table(head, rows)}\n\n${SEEDS.length} seeds, in ${machine()}.`;
}

function simulatorTable(outcomes: [string, Outcome[]][]): string {
  const rows = outcomes
    .filter(([, [{ simulated }]]) => simulated)
    .map(([arm, plays]) => [
      arm,
      percent(mean(plays.map(hitRate))),
      percent(mean(plays.map(({ simulated }) => simulated!.hitRate))),
      ms(meanWait(plays)),
      ms(mean(plays.map(({ simulated }) => simulated!.meanMs))),
    ]);
  return table(["", "GPU hits", "Simulated", "Mean wait", "Simulated"], rows);
}

/** A generated world's trace with real models, on a return visit at `low-end`. */
export async function replay(): Promise<Findings> {
  const arms = Object.keys(ARMS).filter((arm) => arm.match(process.env.ARMS ?? ""));
  const outcomes = await playAll("replay", arms, REQUESTS_PER_SECOND);
  const bars = outcomes.map(([arm, plays]) => [arm, meanWait(plays), ms(meanWait(plays))] as const);
  return {
    blocks: { replay: waitTable(outcomes), "replay-simulated": simulatorTable(outcomes) },
    plots: { "replay.svg": barChart([{ title: "Mean wait for a model in play", bars }]) },
  };
}

/** The same at three times the request rate. */
export async function busyReplay(): Promise<Findings> {
  const outcomes = await playAll("replay-busy", ["`lru`", "`learned`"], 3 * REQUESTS_PER_SECOND);
  return { blocks: { "replay-busy": waitTable(outcomes) } };
}
