import { expect, test } from "vitest";
import { Crowd } from "../../../demo-scene/game/crowd.js";
import { Dice } from "../../../demo-scene/game/dice.js";
import { modelHints } from "../../../demo-scene/game/hints.js";
import { areaAt } from "../../../demo-scene/game/land.js";
import { BUDGETS } from "../../../demo-scene/settings.js";
import type { Policy } from "../../../src/core/policy/policy.js";
import { PROFILES } from "../../../src/util/profiles.js";
import { lru } from "../../../src/policies/lru.js";
import { learned } from "../../../src/policies/predictive/learned.js";
import { simulate } from "../../../src/sim/simulate.js";
import { botTrace, newGame } from "../../bench/demo/bot-trace.js";
import { BENCHMARK_SEEDS, PLAY_SECONDS } from "../../bench/demo/plan.js";

const play = (seed: number, visit = 1, seconds = PLAY_SECONDS) =>
  botTrace({ seed, visit, seconds, startupMs: 0 });

test("the bot finishes the quest chain, by either branch", async () => {
  const chains = new Set<string>();
  for (let seed = 1; seed <= 8; seed++) {
    const { journal } = (await play(seed, 1, 400)).game;
    chains.add(journal.finished.map(({ id }) => id).join(" "));
  }
  expect([...chains].sort()).toEqual(["wolves frost brew dragon", "wolves sun brew dragon"]);
});

test("a seed gives the same play again, and a return visit gives another", async () => {
  const { events } = await play(1);
  expect((await play(1)).events).toEqual(events);
  expect((await play(1, 2)).events).not.toEqual(events);
});

test("the benchmark is no straw man", async () => {
  const total = { requests: 0, crowd: 0 };
  for (const seed of BENCHMARK_SEEDS) {
    for (const visit of [1, 2]) {
      const { events, requests, detours } = await play(seed, visit);
      const { gpuHits } = await simulate(() => [events], { policy: lru, ...BUDGETS.generated });
      expect(gpuHits / requests.all).toBeGreaterThan(0.35);
      expect(gpuHits / requests.all).toBeLessThan(0.6);
      expect(detours).toBeGreaterThan(0);
      total.requests += requests.all;
      total.crowd += requests.crowd;
    }
  }
  expect(total.crowd / total.requests).toBeGreaterThan(0.2);
});

test("on a virtual clock, learned has the bot wait less than LRU on low-end", async () => {
  const { events } = await botTrace({ seed: 1, visit: 1, seconds: 35, startupMs: 8000 });
  const options = { ...BUDGETS.generated, profile: PROFILES["low-end"] };
  const waitOf = async (policy: () => Policy) =>
    (await simulate(() => [events], { ...options, policy })).playWait.meanMs;
  expect(await waitOf(() => learned())).toBeLessThan(0.6 * (await waitOf(lru)));
});

test("a portal takes the hero to its area six seconds after it is asked for", async () => {
  const game = await newGame({ seed: 1, visit: 1 });
  game.goal = game.layout.things.find(({ target }) => target === "captain");
  while (!game.dialogue) game.tick();
  expect(game.dialogue.answers).toEqual(["Open a portal to Frostfang", "Goodbye"]);
  game.answer(0);
  const askedAt = game.time;
  while (game.portal) game.tick();
  expect([game.time - askedAt, areaAt(game.world, game.hero.body).id]).toEqual([6000, "peaks"]);
});

test("no two players in view share a name", async () => {
  const { world } = await newGame({ seed: 1, visit: 1 });
  const crowd = new Crowd(world, new Dice(1));
  let most = 0;
  for (let tick = 0; tick < 3000; tick++) {
    crowd.advance(0.1, { x: 0, z: 0 });
    const names = crowd.figures.map(({ body }) => body.name);
    expect(new Set(names).size).toBe(Math.min(names.length, world.crowd.names.length));
    most = Math.max(most, names.length);
  }
  expect(most).toBeGreaterThan(3);
});

test("the cache is told nothing of where or when the crowd turns up", async () => {
  const [one, another] = await Promise.all([1, 2].map((seed) => newGame({ seed, visit: seed })));
  expect(modelHints(one, "")).toEqual(modelHints(another, ""));
  const { bodies, mounts, gear } = one.world.crowd;
  const files = [...bodies, ...mounts, ...gear].map((model) => one.catalog[model].file);
  const sites = files.map((file) => modelHints(one, "").find(({ id }) => id === file)!.sites);
  expect(sites.flat()).toEqual([]);
});

test("the game holds exactly the models that are in view", async () => {
  const { events, game } = await play(2);
  const live = new Map<string, number>();
  for (const event of events) {
    if (event.type !== "request" && event.type !== "release") continue;
    live.set(event.id, (live.get(event.id) ?? 0) + (event.type === "request" ? 1 : -1));
    expect(live.get(event.id)).toBeGreaterThanOrEqual(0);
  }
  expect([...live.values()].reduce((sum, copies) => sum + copies)).toBe(game.inView.size);
});
