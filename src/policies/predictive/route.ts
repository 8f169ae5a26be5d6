import type { Policy } from "../../core/policy/policy.js";
import { PredictivePolicy } from "./predictive-policy.js";
import { routeRule } from "../../forecast/route-rule.js";

/** Keeps and prefetches by arrival time along the quest route. It needs no model and no runtime. */
export function route(): Policy {
  return new PredictivePolicy({ name: "route", forecast: routeRule });
}
