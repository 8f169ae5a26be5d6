import { expect, test } from "vitest";
import { HORIZONS } from "../../../src/forecast/features.js";
import { PredictivePolicy } from "../../../src/policies/predictive/predictive-policy.js";
import { simulate } from "../../../src/sim/simulate.js";
import type { TraceEvent } from "../../../src/trace/events.js";
import { PROFILES } from "../../../src/util/profiles.js";

const DEVICE = { gpuBudget: 1e9, diskBudget: 1e9, profile: PROFILES["low-end"] };

/** A minute's walk past one large model's site, which is requested at the end. */
function walk(kind?: "file"): TraceEvent[] {
  const sites = [{ zone: undefined, position: [110, 0, 0] as const }];
  return [
    { type: "session", version: 1, viewDistance: 50 },
    { type: "asset", id: "hero.glb", fileBytes: 1e5, gpuBytes: 1e5 },
    { type: "asset", id: "dragon", kind, fileBytes: 4e6, gpuBytes: 1e6, sites },
    { type: "asset", id: "pet.glb", fileBytes: 3e5, gpuBytes: 1e5 },
    // Two downloads of different sizes tell the cache how fast the link is.
    { type: "request", t: 0, id: "hero.glb" },
    { type: "request", t: 2000, id: "pet.glb" },
    ...Array.from({ length: 60 }, (_, second): TraceEvent => {
      return { type: "context", t: 2000 + 1000 * second, position: [second, 0, 0] };
    }),
    { type: "use", t: 62_000, id: "dragon" },
  ];
}

/** It expects nothing soon, and gives every asset this chance in the long run. */
function forecasting(chance: number) {
  const row = HORIZONS.map((paces) => (paces < 12 ? 0 : chance));
  return () =>
    new PredictivePolicy({
      name: "fixed",
      forecast: (_play, assets) => Float32Array.from(assets.flatMap(() => row)),
    });
}

test.each([undefined, "file"] as const)(
  "an idle link downloads what may be needed much later (kind %s), but not what hardly will",
  async (kind) => {
    const downloads = async (chance: number) =>
      (await simulate(() => [walk(kind)], { ...DEVICE, policy: forecasting(chance) })).networkLoads;
    expect([await downloads(0.3), await downloads(0.05)]).toEqual([2, 3]);
  },
);

test("no forecast is made during a loading screen, and one follows it", async () => {
  const [session, , dragon] = walk();
  const steps = walk().filter(({ type }) => type === "context");
  const large = { type: "asset", id: "hero.glb", fileBytes: 1e6, gpuBytes: 1e5 } as const;
  const trace = [
    session,
    dragon,
    large,
    { type: "request", t: 0, id: large.id } as const,
    ...steps,
  ];
  const log: string[] = [];
  const forecast = (_play: unknown, assets: readonly unknown[]) => {
    log.push("forecast");
    return new Float32Array(assets.length * HORIZONS.length);
  };
  await simulate(() => [trace], {
    ...DEVICE,
    policy: () => new PredictivePolicy({ name: "logging", forecast }),
    observe: () => ({ onServe: () => void log.push("served") }),
  });
  expect(log.slice(0, 2)).toEqual(["served", "forecast"]);
});
