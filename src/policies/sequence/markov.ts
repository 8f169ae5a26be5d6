/** An asset that may be requested next. */
export interface Guess<Item> {
  readonly item: Item;
  readonly chance: number;
}

const MAX_FOLLOWERS = 64;
/** Counts as one follower never seen, so that a single sighting is not taken for a certainty. */
const DOUBT = 1;

/** A first-order Markov chain: it counts what has followed what. */
export class Markov<Item> {
  readonly #followers = new Map<Item, Map<Item, number>>();

  note(previous: Item, next: Item): void {
    const counts = this.#followers.get(previous) ?? new Map<Item, number>();
    this.#followers.set(previous, counts);
    if (!counts.has(next) && counts.size >= MAX_FOLLOWERS) {
      counts.delete([...counts].reduce((a, b) => (b[1] < a[1] ? b : a))[0]);
    }
    counts.set(next, (counts.get(next) ?? 0) + 1);
  }

  guess(previous: Item): Guess<Item>[] {
    const counts = [...(this.#followers.get(previous) ?? [])];
    const total = counts.reduce((sum, [, count]) => sum + count, DOUBT);
    return counts.map(([item, count]) => ({ item, chance: count / total }));
  }
}
