import type { Asset } from "../../core/asset.js";
import { checkAmount, checkList, checkName, checkObject } from "../../util/checks.js";
import type { PolicyHost } from "../../core/policy/policy.js";

/** How much of the next period's value counts in this one. */
const DISCOUNT = 0.3;
/** The learning rate falls in a line from the first to the last over a period's first visits. */
const LEARNING = { first: 0.6, last: 0.2, visits: 4 };
const MAX_ASSETS_PER_PERIOD = 512;
const NEGLIGIBLE = 0.01;

type Values = Map<Asset, number>;

/** The discounted requests that holding an asset serves, for each period of a cycle. */
export class QTable {
  readonly #periods: number;
  readonly #rows = new Map<number, { visits: number; values: Values }>();
  /** The period under way, counted from 1970, and its requests so far. */
  #period = 0;
  #counts: Values = new Map();

  constructor(periods: number) {
    this.#periods = periods;
  }

  /** Moves on to a period, and learns from the one that ends. */
  enter(period: number): void {
    if (period === this.#period) return;
    if (this.#counts.size > 0) this.#learn();
    this.#period = period;
    this.#counts = new Map();
  }

  note(asset: Asset): void {
    this.#counts.set(asset, (this.#counts.get(asset) ?? 0) + 1);
  }

  requested(): Iterable<Asset> {
    return this.#counts.keys();
  }

  /** What earlier cycles have taught about the period that is `ahead` of this one. */
  learned(ahead = 0): ReadonlyMap<Asset, number> {
    return this.#rows.get((this.#period + ahead) % this.#periods)?.values ?? new Map();
  }

  /** The asset's value now. The period's own requests count at once, as they will when it ends. */
  value(asset: Asset): number {
    return (this.learned().get(asset) ?? 0) + this.#rate() * (this.#counts.get(asset) ?? 0);
  }

  store(): object {
    const rows = [...this.#rows].map(([at, row]) => ({ ...row, at, values: listOf(row.values) }));
    return { period: this.#period, counts: listOf(this.#counts), rows };
  }

  static restore(record: Record<string, unknown>, periods: number, host: PolicyHost): QTable {
    const table = new QTable(periods);
    const checkValues = (field: string, list: unknown): Values =>
      new Map(
        checkList(field, list, (name, entry) => {
          const [id, value] = checkList(name, entry, (_, item) => item);
          return [host.asset(checkName(name, id)), checkAmount(name, value)];
        }),
      );
    table.#period = checkAmount("period", record.period);
    table.#counts = checkValues("counts", record.counts);
    checkList("rows", record.rows, (field, row) => {
      const { at, visits, values } = checkObject(field, row);
      table.#rows.set(checkAmount(field, at), {
        visits: checkAmount(field, visits),
        values: checkValues(field, values),
      });
    });
    return table;
  }

  #rate(): number {
    const visits = this.#rows.get(this.#period % this.#periods)?.visits ?? 0;
    const { first, last } = LEARNING;
    return first + (last - first) * Math.min(1, visits / LEARNING.visits);
  }

  /** The paper's equation 4: Q ← (1 − η) Q + η (reward + γ Q of the next period). */
  #learn(): void {
    const rate = this.#rate();
    const values: Values = new Map();
    const blend = (source: ReadonlyMap<Asset, number>, weight: number): void => {
      for (const [asset, value] of source)
        values.set(asset, (values.get(asset) ?? 0) + weight * value);
    };
    blend(this.learned(), 1 - rate);
    blend(this.#counts, rate);
    blend(this.learned(1), rate * DISCOUNT);
    const at = this.#period % this.#periods;
    const visits = (this.#rows.get(at)?.visits ?? 0) + 1;
    this.#rows.set(at, { visits, values: new Map(highest(values)) });
  }
}

function highest(values: Values): [Asset, number][] {
  return [...values]
    .filter(([, value]) => value > NEGLIGIBLE)
    .sort((a, b) => b[1] - a[1])
    .slice(0, MAX_ASSETS_PER_PERIOD);
}

function listOf(values: Values): [id: string, value: number][] {
  return highest(values).map(([{ id }, value]) => [id, Number(value.toPrecision(4))]);
}
