import { Random } from "../../src/util/random.js";
import { PredictivePolicy } from "../../src/policies/predictive/predictive-policy.js";
import { routeRule } from "../../src/forecast/route-rule.js";

/** The forecasting policy as it would be with a model that has gone wrong. */
export const BAD_FORECASTS = {
  inverted: () =>
    new PredictivePolicy({
      name: "inverted",
      forecast: (play, assets) => routeRule(play, assets).map((chance) => 1 - chance),
    }),
  random() {
    const random = new Random(1);
    return new PredictivePolicy({
      name: "random",
      forecast: (play, assets) => routeRule(play, assets).map(() => random.next()),
    });
  },
};
