import { Random } from "../../src/core/random.js";
import { ForecastPolicy } from "../../src/policies/forecast/forecast-policy.js";
import { routeRule } from "../../src/policies/forecast/route-rule.js";

/** The forecasting policy as it would be with a model that has gone wrong. */
export const BAD_FORECASTS = {
  inverted: () =>
    new ForecastPolicy({
      name: "inverted",
      forecast: (witness, assets) => routeRule(witness, assets).map((chance) => 1 - chance),
    }),
  random() {
    const random = new Random(1);
    return new ForecastPolicy({
      name: "random",
      forecast: (witness, assets) => routeRule(witness, assets).map(() => random.next()),
    });
  },
};
