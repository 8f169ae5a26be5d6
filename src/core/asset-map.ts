import type { Asset } from "./asset.js";

/** A weak map from assets, backed by arrays. It is several times faster than `Map` under churn. */
export class AssetMap<Value> {
  #keys: (Asset | undefined)[] = [];
  #values: (Value | undefined)[] = [];
  /** Entries whose place went to another asset: a forgotten asset's index is used again. */
  #displaced: WeakMap<Asset, Value | undefined> | undefined;

  get(asset: Asset): Value | undefined {
    return this.#keyAt(asset.index) === asset
      ? this.#values[asset.index]
      : this.#displaced?.get(asset);
  }

  set(asset: Asset, value: Value | undefined): void {
    const { index } = asset;
    const before = this.#keyAt(index);
    if (before && before !== asset) {
      (this.#displaced ??= new WeakMap()).set(before, this.#values[index]);
    }
    const { length } = this.#keys;
    if (index >= length) {
      // Writing past the end would turn the arrays into dictionaries.
      const capacity = 2 ** Math.ceil(Math.log2(index + 1));
      const room = Array<undefined>(capacity - length).fill(undefined);
      this.#keys = this.#keys.concat(room);
      this.#values = this.#values.concat(room);
    }
    this.#keys[index] = asset;
    this.#values[index] = value;
  }

  delete(asset: Asset): void {
    if (this.#keyAt(asset.index) === asset) this.#values[asset.index] = undefined;
    else this.#displaced?.delete(asset);
  }

  /** Those of forgotten assets may be left out. */
  values(): Value[] {
    return this.#values.filter((value) => value !== undefined);
  }

  #keyAt(index: number): Asset | undefined {
    return index < this.#keys.length ? this.#keys[index] : undefined;
  }
}
