import { barChart } from "../report/bars.js";
import { hitRate, percent, rate, table } from "../report/markdown.js";
import { bytesOver, meanHitRate, type Race } from "./race.js";

export type Row = readonly [suite: string, race: Race];

const RIVALS = ["nearest", "route", "learned"] as const;
const CHARTED = ["Unseen seeds", "The Mana World", "Human paths"];

export function rivalTable(rows: readonly Row[]): string {
  return table(
    ["Worlds", "`lru`", "`nearest`", "`route`", "`learned`", "Its bytes", "Gap closed"],
    rows.map(([name, race]) => [
      name,
      rate(meanHitRate(race.evicting.lru)),
      ...RIVALS.map((rival) => rate(meanHitRate(race.prefetching[rival]))),
      `${bytesOver(race.prefetching.learned, race.evicting.lru).toFixed(2)}×`,
      RIVALS.map((rival) => percent(gapClosed(race, rival))).join(", "),
    ]),
  );
}

export function fullTable(rows: readonly Row[]): string {
  return table(
    ["Worlds", "Policy", "Prefetch", "Hit rate", "Worst world", "Bytes ÷ LRU's"],
    rows.flatMap(([name, { evicting, prefetching, radius }]) =>
      [evicting, prefetching].flatMap((arms) =>
        Object.entries(arms).map(([policy, results]) => [
          name,
          policy,
          arms === evicting ? "no" : policy === "nearest" ? `radius ${radius}` : "yes",
          rate(meanHitRate(results)),
          rate(Math.min(...results.map(hitRate))),
          bytesOver(results, evicting.lru).toFixed(2),
        ]),
      ),
    ),
  );
}

export function missChart(rows: readonly Row[]): string {
  return barChart(
    rows
      .filter(([name]) => CHARTED.includes(name))
      .map(([name, { evicting, prefetching }]) => ({
        title: `${name}: requests that miss the GPU`,
        bars: Object.entries({ lru: evicting.lru, ...prefetching }).map(([policy, results]) => {
          const misses = 1 - meanHitRate(results);
          return [policy, misses, percent(misses)] as const;
        }),
      })),
  );
}

/** The share of the way from LRU to Belady's rule, by eviction alone. */
function gapClosed({ evicting }: Race, rival: (typeof RIVALS)[number]): number {
  const [lru, belady] = [evicting.lru, evicting["belady-bypass"]].map(meanHitRate);
  return (meanHitRate(evicting[rival]) - lru) / (belady - lru);
}
