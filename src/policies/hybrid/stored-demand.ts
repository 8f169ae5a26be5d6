import { checkAmount, checkList, checkName, checkObject } from "../../util/checks.js";
import type { PolicyHost } from "../../core/policy/policy.js";
import { Demand } from "./demand.js";

const MAX_ASSETS = 2000;

/** The most requested assets' counts, as JSON. */
export function storeDemand(demand: Demand): object {
  const { slot, evergreenRequests, requests } = demand;
  const assets = [...demand.popularity]
    .sort(([a], [b]) => demand.lastingRate(b) - demand.lastingRate(a))
    .slice(0, MAX_ASSETS)
    .map(([{ id }, popularity]) => ({ id, ...popularity }));
  return { slot, evergreenRequests, requests, assets };
}

export function restoreDemand(stored: Record<string, unknown>, host: PolicyHost): Demand {
  const demand = new Demand();
  demand.slot = checkAmount("slot", stored.slot);
  demand.evergreenRequests = checkAmount("evergreenRequests", stored.evergreenRequests);
  demand.requests = checkAmount("requests", stored.requests);
  checkList("assets", stored.assets, (field, item) => {
    const { id, slot, firstSlot, steadySince, recent, lasting } = checkObject(field, item);
    demand.popularity.set(host.asset(checkName(field, id)), {
      slot: checkAmount(field, slot),
      firstSlot: Math.min(demand.slot, checkAmount(field, firstSlot)),
      steadySince: checkAmount(field, steadySince),
      recent: checkAmount(field, recent),
      lasting: checkAmount(field, lasting),
    });
  });
  return demand;
}
