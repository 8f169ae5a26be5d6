import { expect, test } from "vitest";
import { INPUTS_1, writeFeatures } from "../../../src/forecast/features.js";
import {
  PredictivePolicy,
  type Forecaster,
} from "../../../src/policies/predictive/predictive-policy.js";
import { routeRule } from "../../../src/forecast/route-rule.js";
import { simulate } from "../../../src/sim/simulate.js";
import { roadSession } from "../../support/road-session.js";

// Studios' trained models depend on these columns. To change them, add a version beside this one.
test("the inputs of version 1 keep their meaning", async () => {
  const rows: string[] = [];
  const forecaster: Forecaster = {
    name: "snapshot",
    forecast(play, assets) {
      if (rows.length === 0 && play.now > 100_000) {
        const watched = [5, 25, 30, 38].map((index) =>
          play.nearSites.found.find((asset) => asset.index === index)!,
        );
        for (const asset of watched) {
          const row = [...writeFeatures(INPUTS_1, play, [asset])];
          expect(row).toHaveLength(88);
          rows.push(`${asset.id}: ${row.map((value) => Number(value.toFixed(3))).join(" ")}\n`);
        }
      }
      return routeRule(play, assets);
    },
  };
  const policy = () => new PredictivePolicy(forecaster);
  await simulate(() => [roadSession()], { policy, gpuBudget: 12e6 });
  expect(rows).toHaveLength(4);
  await expect(rows.join("")).toMatchFileSnapshot("features-1.txt");
});
