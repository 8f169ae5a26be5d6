import { expect, test } from "vitest";
import type { Policy, PolicyHost } from "../../../src/core/policy/policy.js";
import { PROFILES } from "../../../src/util/profiles.js";
import { lru } from "../../../src/policies/lru.js";
import { simulate } from "../../../src/sim/simulate.js";
import { sampleSessions } from "../../support/worlds/sample.js";
import type { TraceEvent } from "../../../src/trace/events.js";
import { asset, sessionStart, uses } from "../../support/sessions.js";

const SLOW = { gpuBudget: 1e9, profile: PROFILES["low-end"] };
/** One second of the low-end link. */
const BYTES = 200_000;

function session(...events: TraceEvent[]) {
  const assets = ["a", "b"].map((id) => asset(id, { bytes: BYTES, parseMs: 25 }));
  return () => [[sessionStart(), ...assets, ...events]];
}

/** LRU that wishes for `a` as the session starts. */
function wishing(): Policy {
  const start = (host: PolicyHost) => void host.prefetch([{ asset: host.asset("a"), tier: "gpu" }]);
  return { ...lru(), start };
}

test("only the same player inherits a disk tier, and nobody a GPU tier", async () => {
  const sessions = [
    uses("ab", "one"),
    uses("ab", "two"),
    uses("ab"),
    uses("ab"),
    uses("ab", "one"),
  ];
  const counts = await simulate(() => sessions, { policy: lru, gpuBudget: 9, diskBudget: 9 });
  expect(counts).toMatchObject({ gpuHits: 0, diskHits: 2, networkLoads: 8 });
});

test("a load takes a round trip, its share of the link and a slowed parse", async () => {
  const alone = session({ type: "use", t: 0, id: "a" });
  const together = session({ type: "use", t: 0, id: "a" }, { type: "use", t: 0, id: "b" });
  expect((await simulate(alone, { ...SLOW, policy: lru })).wait.meanMs).toBeCloseTo(
    150 + 1000 + 100,
  );
  expect((await simulate(together, { ...SLOW, policy: lru })).wait.meanMs).toBeCloseTo(2350);
});

test("where a trace has heap sizes, a hit costs a copy", async () => {
  const hit = session(
    { ...asset("a", { bytes: BYTES }), heapBytes: 1.5e6 },
    { type: "use", t: 9000, id: "a" },
  );
  const counts = await simulate(hit, { ...SLOW, policy: wishing });
  expect(counts.gpuHits).toBe(1);
  expect(counts.wait.meanMs).toBeCloseTo(14);
  expect((await simulate(hit, { gpuBudget: 1e9, policy: wishing })).wait.meanMs).toBe(0);
});

test("a finished prefetch makes a hit, and an unfinished one counts under its source", async () => {
  const at = (t: number) =>
    simulate(session({ type: "use", t, id: "a" }), { ...SLOW, policy: wishing });
  expect(await at(2000)).toMatchObject({ requests: 1, gpuHits: 1, prefetches: 1 });
  const joined = await at(1000);
  expect(joined).toMatchObject({ requests: 1, networkLoads: 1, downloadedBytes: BYTES });
  expect(joined.wait.meanMs).toBeCloseTo(250);
});

test("a prefetch gives up the link to a request at once", async () => {
  const { wait } = await simulate(session({ type: "use", t: 300, id: "b" }), {
    ...SLOW,
    policy: wishing,
  });
  expect(wait.meanMs).toBeCloseTo(1250);
});

test("stored assets are prefetched one after the other", async () => {
  const [[, ...assets]] = session()();
  const visit = (...events: TraceEvent[]) => [
    sessionStart({ player: "one" }),
    ...assets,
    ...events,
  ];
  const visits = [
    visit({ type: "use", t: 0, id: "a" }, { type: "use", t: 0, id: "b" }),
    visit({ type: "context", t: 0, zone: "vale" }, { type: "context", t: 5000, zone: "vale" }),
  ];
  const times: number[] = [];
  const policy = (): Policy => {
    let host: PolicyHost;
    return {
      ...lru(),
      start: (given) => void (host = given),
      onContext: () => void host.prefetch(host.assets.map((asset) => ({ asset, tier: "gpu" }))),
      onPrefetch: () => void times.push(host.clock.now()),
    };
  };
  await simulate(() => visits, { ...SLOW, diskBudget: 1e9, policy });
  // Each takes a read of 24 ms and a parse of 100 ms.
  expect(times).toEqual([124, 248]);
});

test("downloads for the disk leave a place for an asset that is about to be requested", async () => {
  const order: string[] = [];
  const policy = (): Policy => {
    let host: PolicyHost;
    const wishes = () =>
      host.assets.map((asset) => ({ asset, tier: asset.id === "soon" ? "gpu" : "disk" }) as const);
    return {
      ...lru(),
      start: (given) => void (host = given),
      onContext: () => void host.prefetch(wishes()),
      onPrefetch: ({ id }) => void order.push(id),
    };
  };
  const trace = session(
    asset("soon", { parseMs: 1 }),
    { type: "context", t: 0, zone: "vale" },
    { type: "context", t: 5000, zone: "vale" },
  );
  await simulate(trace, { ...SLOW, diskBudget: 1e9, policy });
  expect(order).toEqual(["soon", "a", "b"]);
});

test("observers hear when prefetches take the link and when they leave it", async () => {
  const heard: boolean[] = [];
  const policy = () => ({
    ...wishing(),
    onPrefetching: (running: boolean) => void heard.push(running),
  });
  await simulate(session({ type: "use", t: 5000, id: "a" }), { ...SLOW, policy });
  expect(heard).toEqual([true, false]);
});

test("a seed fixes a generated world and the play in it", () => {
  const played = (seed: number) => sampleSessions(seed, { minutes: 2, world: { mapSize: 8 } });
  expect(played(1)).toEqual(played(1));
  expect(played(1)).not.toEqual(played(2));
});

test.each([
  { playAt: 3000, requestAt: 3001, gpuHits: 0 },
  { playAt: 3000, requestAt: 6000, gpuHits: 1 },
  { playAt: 20_000, requestAt: 20_001, gpuHits: 1 },
])(
  "prefetch waits for the first draw, but not for a player in a menu: %o",
  async ({ playAt, requestAt, gpuHits }) => {
    let host: PolicyHost;
    const policy = (): Policy => ({
      ...lru(),
      start: (given) => void (host = given),
      onServe: () => void host.prefetch([{ asset: host.asset("a"), tier: "gpu" }]),
    });
    const [[start, ...events]] = session(
      { type: "use", t: 0, id: "b" },
      { type: "use", t: requestAt, id: "a" },
    )();
    const trace = () => [[{ ...start, playAt }, ...events]];
    expect(await simulate(trace, { ...SLOW, policy })).toMatchObject({ gpuHits });
  },
);
