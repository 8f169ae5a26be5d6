import { expect, test } from "vitest";
import { HORIZONS } from "../../../src/forecast/features.js";
import { LagMeter } from "../../../src/policies/predictive/lag-meter.js";
import { PredictivePolicy } from "../../../src/policies/predictive/predictive-policy.js";
import { lru } from "../../../src/policies/lru.js";
import { simulate } from "../../../src/sim/simulate.js";
import { PROFILES } from "../../../src/util/profiles.js";

const SESSION = { type: "session", version: 1, player: "one", viewDistance: 10 };
const ids = (name: string, count: number) => Array.from({ length: count }, (_, at) => name + at);
const asset = (id: string, fileBytes = 1e5) => {
  const sites = [{ position: [30, 0, 0] }];
  return { type: "asset", id, fileBytes, gpuBytes: 1e5, workMs: 30, sites };
};
/** A pace is a second. */
const walk = (seconds: number) =>
  Array.from({ length: 5 * seconds }, (_, step) => {
    return { type: "context", t: 200 + 200 * step, position: [2 * (step % 2), 0, 0] };
  });

/** Plays a visit after one that stored some models, and expects every asset within 12 paces. */
async function visit(stored: string[], events: object[], chance: number) {
  const uses = stored.map((id) => ({ type: "use", t: 0, id }));
  const trace: any = [
    [SESSION, ...stored.map((id) => asset(id)), ...uses],
    [SESSION, { type: "context", t: 0, position: [0, 0, 0] }, ...events],
  ];
  const row = HORIZONS.map((paces) => (paces < 12 ? 0 : chance));
  const forecast = (_play, assets) => Float32Array.from(assets.flatMap(() => row));
  const ahead = { gpu: 0, disk: 0 };
  await simulate(() => trace, {
    gpuBudget: 1e9,
    diskBudget: 1e9,
    profile: PROFILES["mid-range"],
    policy: (session) => (session ? new PredictivePolicy({ name: "fixed", forecast }) : lru()),
    observe: () => ({ onPrefetch: (_asset, tier) => void (ahead[tier] += 1) }),
  });
  return ahead;
}

test("a crowd is built long before it is due, and a few models are left until they are near", async () => {
  const builtAhead = async (count: number) => {
    const models = ["hero", ...ids("stall", count)];
    const opening = [...models.map((id) => asset(id)), { type: "request", t: 0, id: "hero" }];
    return (await visit(models, [...opening, ...walk(15)], 0.9)).gpu;
  };
  // The last of the crowd can still be built once it is near.
  expect(await builtAhead(60)).toBeGreaterThan(45);
  expect(await builtAhead(3)).toBe(0);
});

test("a returning player downloads 3 MB ahead, of which less on a guess, and a new one more", async () => {
  const known = ids("known", 8);
  const downloads = async (stored: string[], chance: number) => {
    const events = [
      ...known.map((id) => asset(id)),
      ...ids("new", 16).map((id) => asset(id, 5e5)),
      // One download tells the cache how slow the link is.
      { ...asset("pet"), sites: undefined },
      ...[...known, "pet"].map((id) => ({ type: "request", t: 0, id })),
      ...walk(30),
    ];
    return (await visit(stored, events, chance)).disk;
  };
  const counts = [
    await downloads(known, 0.5),
    await downloads(known, 0.95),
    await downloads([], 0.5),
  ];
  expect(counts).toEqual([5, 8, 16]);
});

test("late timers count as saturation only while requests keep coming", () => {
  const isSaturatedAfter = (lateness: number[], hasRequests: boolean) => {
    const lag = new LagMeter();
    for (const ms of lateness) {
      if (hasRequests) lag.noteRequest();
      lag.noteTimer(ms);
    }
    return lag.isSaturated;
  };
  expect(isSaturatedAfter([400, 400, 400], true)).toBe(true);
  expect(isSaturatedAfter([400, 400, 400], false)).toBe(false);
  expect(isSaturatedAfter([20, 5000], true)).toBe(false);
  expect(isSaturatedAfter([400, 400, 400, 20, 20, 20], true)).toBe(false);
});

test("a saturated main thread gets no builds and few forecasts, and both resume afterwards", async () => {
  const models = ["hero", ...ids("stall", 60)];
  const steps = walk(20);
  const hits = Array.from({ length: 200 }, (_, at) => ({ type: "use", t: 50 * at, id: "hero" }));
  const events = [...hits, ...steps].sort((a, b) => a.t - b.t);
  const trace: any = [
    [SESSION, ...models.map((id) => asset(id)), ...models.map((id) => ({ type: "use", t: 0, id }))],
    [SESSION, ...models.map((id) => asset(id)), ...events],
  ];
  const [forecasts, builds]: number[][] = [[], []];
  const slowed = () => {
    const forecast = (play, assets) => {
      forecasts.push(play.now);
      return new Float32Array(assets.length * HORIZONS.length).fill(0.9);
    };
    const policy = new PredictivePolicy({ name: "fixed", forecast });
    const start = policy.start.bind(policy);
    // The simulator's timers are never late, so those of the first ten seconds are made so.
    policy.start = (host) => {
      const after = (ms, task) => host.clock.after(ms + (host.clock.now() < 1e4 ? 400 : 0), task);
      const clock = { now: () => host.clock.now(), date: () => host.clock.date(), after };
      return start(new Proxy(host, { get: (_, key) => (key === "clock" ? clock : host[key]) }));
    };
    return policy;
  };
  await simulate(() => trace, {
    gpuBudget: 1e9,
    diskBudget: 1e9,
    profile: PROFILES["low-end"],
    policy: (session) => (session ? slowed() : lru()),
    observe: (clock) => ({ onPrefetch: () => void builds.push(clock.now()) }),
  });
  const whileSaturated = (times: number[]) => times.filter((t) => t > 2000 && t < 1e4).length;
  expect([whileSaturated(forecasts), whileSaturated(builds), builds.length]).toEqual([0, 0, 60]);
});

test("a player without waypoints who walks at a known door has the far side built", async () => {
  const models = ids("guest", 20);
  const described = models.map((id) => ({
    ...asset(id),
    sites: [{ zone: "inn", position: [3, 0, 0] }],
  }));
  const street = (direction: number) =>
    Array.from({ length: 40 }, (_, step) => {
      return { type: "context", t: 200 * step, zone: "street", position: [direction * step, 0, 0] };
    });
  const inside = { type: "context", t: 8000, zone: "inn", position: [0, 0, 0] };
  const uses = models.map((id) => ({ type: "use", t: 8000, id }));
  const builtOn = async (direction: number) => {
    const trace: any = [
      [SESSION, ...described, ...street(1), inside, ...uses],
      [SESSION, ...described, ...street(direction)],
    ];
    // The forecaster expects nothing.
    const forecast = (_play, assets) => new Float32Array(assets.length * HORIZONS.length);
    const { prefetches } = await simulate(() => trace, {
      gpuBudget: 1e9,
      diskBudget: 1e9,
      profile: PROFILES.desktop,
      policy: () => new PredictivePolicy({ name: "blind", forecast }),
    });
    return prefetches;
  };
  expect(await builtOn(1)).toBe(20);
  expect(await builtOn(-1)).toBe(0);
});

test("forecasts keep coming when a player sets off after standing still", async () => {
  const place = (t: number, x: number) => ({ type: "context", t, position: [x, 0, 0] });
  // The first step, timed from the start, looks like a crawl.
  const steps = Array.from({ length: 100 }, (_, step) => place(5000 + 50 * step, 0.1 + step / 2));
  let lastAt = 0;
  const forecast = (play, assets) => {
    lastAt = play.now;
    return new Float32Array(assets.length * HORIZONS.length);
  };
  const trace: any = [[SESSION, asset("inn"), place(0, 0), ...steps]];
  const policy = () => new PredictivePolicy({ name: "timed", forecast });
  await simulate(() => trace, { gpuBudget: 1e9, policy });
  expect(lastAt).toBeGreaterThan(6000);
  expect(lastAt).toBeLessThan(11_000);
});
