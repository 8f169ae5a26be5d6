import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Statistics } from "../../../src/core/statistics.js";
import { lru } from "../../../src/policies/lru.js";
import { nodeRuntime } from "../../../src/inference/node/node-runtime.js";
import { Replay } from "../../../src/sim/replay.js";
import { RunTotals } from "../../../src/sim/run-totals.js";
import { record } from "../../../src/trace/index.js";

const PAGE = "http://localhost:5173/game/";
const WOLF = `${PAGE}models/wolf.glb`;

beforeEach(() => {
  vi.useFakeTimers();
  vi.stubGlobal("document", { baseURI: `${PAGE}index.html?debug` });
});
afterEach(() => {
  vi.useRealTimers();
  vi.unstubAllGlobals();
  vi.restoreAllMocks();
});

/** The real core behind the two methods that the recorder uses. */
function game() {
  const budgets = { gpuBudget: 1e6, heapBudget: 1e6, diskBudget: 0 };
  const settings = { ...budgets, profile: undefined, prefetch: false, totals: new RunTotals() };
  const replay = new Replay(
    { type: "session", version: 1 },
    lru(),
    { files: [], memory: new Map() },
    { ...settings, runtime: nodeRuntime(), statistics: new Statistics(), warn: expect.unreachable },
  );
  const { cache } = replay;
  return {
    cache,
    load(id: string) {
      replay.apply({ type: "asset", id, fileBytes: 100, gpuBytes: 300 });
      replay.apply({ type: "request", t: 0, id });
    },
    release: (id: string) => replay.apply({ type: "release", t: 0, id }),
    observe: cache.observe.bind(cache),
    inspect: () => ({
      context: cache.context,
      assets: cache.catalog.all,
      copies: (asset) => Number(cache.gpu.isPinned(asset)),
    }),
  };
}

async function eventsOf(recording) {
  const text: string = await (await recording.export()).text();
  return text
    .trimEnd()
    .split("\n")
    .map((line) => JSON.parse(line));
}

test("a recording opens with the context and the copies that were already alive", async () => {
  const played = game();
  played.cache.setContext({ zone: "vale", position: [1, 2, 3], viewDistance: 50 });
  played.load(WOLF);
  const recording = record(played, { player: "tester" });
  vi.advanceTimersByTime(900);
  played.release(WOLF);
  recording.stop();
  played.load(WOLF);
  expect(await eventsOf(recording)).toMatchObject([
    { type: "session", version: 1, player: "tester", viewDistance: 50 },
    { type: "asset", id: "models/wolf.glb", fileBytes: 100, gpuBytes: 300 },
    { type: "context", t: 0, zone: "vale", position: [1, 2, 3] },
    { type: "request", t: 0, id: "models/wolf.glb" },
    { type: "release", t: 900, id: "models/wolf.glb" },
  ]);
});

test("ids lose the page's origin and keep any other", async () => {
  const played = game();
  const recording = record(played);
  for (const id of ["http://localhost:5173/a.glb?v=1", "https://cdn.example/b.glb"])
    played.load(id);
  const ids = (await eventsOf(recording)).slice(1, 3).map(({ id }) => id);
  expect(ids).toEqual(["/a.glb?v=1", "https://cdn.example/b.glb"]);
});

test("movement is thinned out, but a request has the exact place and a quest step its time", async () => {
  const played = game();
  const recording = record(played);
  for (let frame = 0; frame < 100; frame++) {
    played.cache.setContext({
      position: [frame, 0, 0],
      quests: [{ id: "q", step: +(frame > 90) }],
    });
    vi.advanceTimersByTime(10);
  }
  played.load(WOLF);
  const contexts = (await eventsOf(recording)).filter(({ type }) => type === "context");
  expect(contexts.map(({ position }) => position[0])).toEqual([0, 25, 50, 75, 91, 99]);
  expect(contexts.filter(({ quests }) => quests).map(({ t }) => t)).toEqual([0, 910]);
});

test("a described asset that was never loaded gets estimated sizes", async () => {
  const played = game();
  const recording = record(played);
  played.cache.describe({
    id: "far.glb",
    fileBytes: 10,
    sites: [{ zone: "z", position: [0, 0, 0] }],
  });
  played.load(WOLF);
  expect((await eventsOf(recording))[1]).toMatchObject({ id: "far.glb", gpuBytes: 30 });
});

test("a full recording stops, says so once and keeps its whole lines", async () => {
  const warn = vi.spyOn(console, "warn").mockImplementation(() => {});
  const played = game();
  const recording = record(played, { maxSize: "200kB" });
  for (let count = 0; count < 10_000; count++) played.load(WOLF);
  expect((await recording.export()).size).toBeLessThan(201_000);
  expect((await eventsOf(recording)).length).toBeGreaterThan(4000);
  expect(warn).toHaveBeenCalledOnce();
});
