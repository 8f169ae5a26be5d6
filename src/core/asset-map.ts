import type { Asset } from "./asset.js";

/** A map from assets, backed by an array. It is several times faster than `Map` under churn. */
export class AssetMap<Value> {
  readonly #values: (Value | undefined)[] = [];

  get(asset: Asset): Value | undefined {
    return asset.index < this.#values.length ? this.#values[asset.index] : undefined;
  }

  set(asset: Asset, value: Value | undefined): void {
    // Writing past the end would turn the array into a dictionary.
    while (this.#values.length < asset.index) this.#values.push(undefined);
    this.#values[asset.index] = value;
  }

  delete(asset: Asset): void {
    if (asset.index < this.#values.length) this.#values[asset.index] = undefined;
  }

  values(): Value[] {
    return this.#values.filter((value) => value !== undefined);
  }
}
