import { expect, test } from "vitest";
import { adviceOf } from "../../../src/cli/simulate/advice.js";
import { lru } from "../../../src/policies/lru.js";
import { simulate as replay } from "../../../src/sim/simulate.js";
import { roadSession } from "../../support/road-session.js";
import { questcache, scratch } from "./harness.js";

const file = scratch();
let traces = 0;

async function simulate(events: object[], ...flags: string[]) {
  const trace = file(`${traces++}.jsonl`, events.map((event) => JSON.stringify(event)).join("\n"));
  const { stdout, stderr, code } = await questcache("simulate", trace, "--json", ...flags);
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

/** Twenty models of 1 MB behind a loading screen, which stay, and then a small one twice. */
function townSession(session: object = {}) {
  const town = Array.from({ length: 20 }, (_, at) => `house-${at}.glb`);
  return [
    { type: "session", version: 1, ...session },
    ...town.map((id) => ({ type: "asset", id, fileBytes: 1e6, gpuBytes: 10e6, workMs: 10 })),
    { type: "asset", id: "rat.glb", fileBytes: 1e4, gpuBytes: 1e6, workMs: 10 },
    ...town.map((id, at) => ({ type: "request", t: 200 * at, id })),
    ...[6000, 9000].map((t) => ({ type: "use", t, id: "rat.glb" })),
  ];
}

test("a sweep tries no budget below what the game has in use", async () => {
  const { results } = await simulate(townSession(), "--sweep", "--policy=lru");
  expect(Math.min(...results.map(({ gpuBudget }: any) => gpuBudget))).toBeGreaterThanOrEqual(200e6);
});

test.each([
  ["a mark in the trace", { playAt: 5000 }, []],
  ["--play-at", {}, ["--play-at=5"]],
])("with %s, a slow loading screen puts play off and is no wait in it", async (_, mark, flags) => {
  const settings = ["--policy=lru", "--gpu-budget=1GB", "--profile=low-end"];
  const [result] = (await simulate(townSession(mark), ...settings, ...flags)).results;
  expect(result).toMatchObject({ openingRequests: 20, playRequests: 2, playGpuHits: 1 });
  expect(result.openingMs).toBeGreaterThan(100_000);
  // A round trip, 10 kB and a parse, shared by two requests.
  expect(result.playMeanWaitMs).toBeCloseTo((150 + 50 + 40) / 2, 0);
});

test("as in the browser, a small model does not queue behind the parses of large ones", async () => {
  const large = Array.from({ length: 8 }, (_, at) => `${at}.glb`);
  const events = [
    { type: "session", version: 1, playAt: 0 },
    ...large.map((id) => ({ type: "asset", id, fileBytes: 1, gpuBytes: 1, workMs: 5000 })),
    { type: "asset", id: "rat.glb", fileBytes: 1, gpuBytes: 1, workMs: 1 },
    ...large.map((id) => ({ type: "request", t: 0, id })),
    { type: "request", t: 0, id: "rat.glb" },
  ];
  const waits = new Map<string, number>();
  await replay(() => [events as never], {
    policy: lru,
    gpuBudget: 1e9,
    profile: { cpuSlowdown: 1, bitsPerSecond: 1e9, roundTripMs: 0 },
    observe: () => ({ onServe: ({ id }, _source, ms) => waits.set(id, ms) }),
  });
  expect(waits.get("rat.glb")).toBeLessThan(20);
});

test("the advice names a policy and a budget, or says why nothing helps", async () => {
  const flags = ["--sweep", "--policy=lru,route", "--profile=low-end"];
  const advice = async (events: object[]) => (await simulate(events, ...flags)).advice;
  expect(await advice(roadSession())).toMatch(/^Choose route with a GPU budget of [\d.]+ MB/);
  expect(await advice(townSession({ playAt: 5000 }).slice(0, -1))).toMatch(/no asset has a site/);
  expect(await advice(townSession({ playAt: 10_000 }))).toMatch(
    /no model is requested after the loading screen.*questcache pack/,
  );
});

test.each([
  [
    "the processor",
    { fileBytes: 1e3, workMs: 2000 },
    /mostly for the processor.*low-end multiplies by 4/,
  ],
  ["the link", { fileBytes: 2e6, workMs: 1 }, /mostly for downloads\. `questcache pack`/],
  ["nothing", { fileBytes: 1e3, workMs: 1 }, /^(?!.*waits long)/],
])("where play waits long for %s, the advice says so", async (_, costs, expected) => {
  const events = [
    { type: "session", version: 1, playAt: 0 },
    ...["wolf.glb", "bear.glb"].flatMap((id, at) => [
      { type: "asset", id, gpuBytes: 1e6, ...costs },
      { type: "use", t: 1000 * (at + 1), id },
    ]),
  ];
  const { advice, results } = await simulate(
    events,
    "--gpu-budget=9MB",
    "--policy=lru",
    "--profile=low-end",
  );
  expect(advice).toMatch(expected);
  expect(results).toHaveLength(1);
});

test("the advised policy is compared with LRU at the same budget", () => {
  const run = (policy: string, megabytes: number, playMeanWaitMs: number) => ({
    policy,
    gpuBudget: megabytes * 1e6,
    playMeanWaitMs,
    peakPinnedBytes: 0,
    requests: 10,
    gpuHits: 5,
  });
  const results = [
    run("lru", 14, 860),
    run("route", 14, 190),
    run("lru", 17, 600),
    run("route", 17, 140),
  ];
  expect(adviceOf({ profile: "low-end", results } as never)).toBe(
    "Choose route with a GPU budget of 17 MB: it gives a mean wait of 140 ms in play, " +
      "where lru at 17 MB gives a mean wait of 600 ms.",
  );
});
