import type { Trace } from "../trace/events.js";

/** Counts how often each thing turns up. */
export class Tally<Item> extends Map<Item, number> {
  add(item: Item): void {
    this.set(item, (this.get(item) ?? 0) + 1);
  }

  /** At most `limit` things that turned up `least` times or more, the commonest first. */
  commonest(limit: number, least = 1): Item[] {
    return [...this]
      .filter(([, count]) => count >= least)
      .sort((a, b) => b[1] - a[1])
      .slice(0, limit)
      .map(([item]) => item);
  }
}

/** Numbers the most requested assets from 0. One that is requested once teaches nothing. */
export async function commonAssets(trace: Trace, limit: number): Promise<Map<string, number>> {
  const requests = new Tally<string>();
  for await (const events of trace()) {
    for (const event of events) {
      if (event.type === "request" || event.type === "use") requests.add(event.id);
    }
  }
  return new Map(requests.commonest(limit, 2).map((id, number) => [id, number]));
}
