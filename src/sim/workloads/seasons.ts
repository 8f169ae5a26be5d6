import { Random } from "../../core/random.js";
import type { Trace, TraceEvent } from "../../trace/events.js";
import { assetEvent, range, SESSION, weighted, zipf } from "./draws.js";

/** The first four are the setting of Hao et al. The paper leaves the rest open. */
export const SEASONS = {
  items: 150,
  capacity: 30,
  slots: 600,
  shortLivedShare: 0.8,
  requestsPerSlot: 100,
  slotMs: 60_000,
  zipfSkew: 0.8,
  paretoShape: 2,
};

/**
 * Evergreen items with Zipf popularity, beside short-lived ones that follow a shot-noise model:
 * each appears at a random time, lives for a while, and draws a Pareto-distributed audience.
 */
export function seasons(seed: number, lifeSlots: readonly [number, number] = [60, 240]): Trace {
  const { items, slots, shortLivedShare, requestsPerSlot, slotMs } = SEASONS;
  const shortLived = Math.round(items * shortLivedShare);
  return function* (): Iterable<TraceEvent[]> {
    const random = new Random(seed);
    const shots = range(shortLived).map(() => {
      const life = random.between(...lifeSlots);
      const volume = (1 - random.next()) ** (-1 / SEASONS.paretoShape);
      const from = random.between(-life, slots);
      return { from, until: from + life, rate: volume / life };
    });
    const drawEvergreen = zipf(items - shortLived, SEASONS.zipfSkew, random);
    yield [
      SESSION,
      ...range(shortLived).map((item) => assetEvent(`event/${item}`, 1, "event")),
      ...range(items - shortLived).map((item) => assetEvent(`evergreen/${item}`, 1, "evergreen")),
    ];
    for (let slot = 0; slot < slots; slot++) {
      const rates = shots.map(({ from, until, rate }) => (slot >= from && slot < until ? rate : 0));
      const drawShot = weighted(rates, random);
      yield range(requestsPerSlot).map((request) => ({
        type: "use",
        t: (slot + request / requestsPerSlot) * slotMs,
        id: random.chance(shortLivedShare) ? `event/${drawShot()}` : `evergreen/${drawEvergreen()}`,
      }));
    }
  };
}
