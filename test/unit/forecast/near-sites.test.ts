import { expect, test } from "vitest";
import { route } from "../../../src/policies/predictive/route.js";
import type { PredictivePolicy } from "../../../src/policies/predictive/predictive-policy.js";
import { simulate } from "../../../src/sim/simulate.js";
import type { TraceEvent } from "../../../src/trace/events.js";
import { asset, sessionStart } from "../../support/sessions.js";

/** Walks a road with a kind of its own at each step, and gives where the near assets stand. */
async function sweep(step: number) {
  const quests = [{ id: "road", waypoints: [[2000, 0, 0]] }] as any;
  const events: TraceEvent[] = [
    sessionStart({ viewDistance: 100 }),
    ...Array.from({ length: 2000 / step }, (_, index) =>
      asset(`${index * step}`, { at: [[index * step, 0, 0]] }),
    ),
  ];
  for (let t = 0; t < 20_000; t += 500) {
    events.push({ type: "context", t, position: [t / 200, 0, 0], quests });
  }
  const policy = route() as PredictivePolicy;
  await simulate(() => [events], { policy: () => policy, gpuBudget: 10, prefetch: false });
  return policy.play.nearSites.found.map(({ id }) => Number(id));
}

test("among few assets the whole way to the goal is swept", async () => {
  expect(await sweep(20)).toHaveLength(100);
});

test("among thousands the sweep is short, and still reaches past the view's edge", async () => {
  const found = await sweep(0.5);
  expect(found.length).toBeLessThan(1000);
  expect(Math.max(...found)).toBeGreaterThan(100 + 120);
});
