import { expect, test } from "vitest";
import { HORIZONS } from "../../../src/forecast/features.js";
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
    observe: () => ({ onPrefetch: (_asset, tier) => void ahead[tier]++ }),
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

test("a returning player downloads at most 3 MB on a guess, but all that is sure, and a new one more", async () => {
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
  expect(counts).toEqual([6, 16, 16]);
});
