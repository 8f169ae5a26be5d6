import type { Asset } from "../../core/asset.js";
import { HORIZONS } from "../../forecast/features.js";
import type { TravelForecast } from "../../forecast/travel.js";

/** The disk tier looks at this horizon and beyond: anything sooner is the GPU tier's to serve. */
const FIRST_DISK_HORIZON = 3;
/**
 * What an asset pushes out does not come back when it leaves, so even a short stay is charged this
 * many paces. That also keeps a model's noise about the next moments from ruling the order.
 */
const LEAST_STAY = 7;

/** What is kept of an asset's latest forecast. */
export class AssetForecast {
  /** Expected hits per pace held, for each tier. */
  gpu = 0;
  disk = 0;
  readonly #chances = new Float32Array(HORIZONS.length);

  read(forecast: Float32Array, row: number): void {
    for (let index = 0, chance = 0; index < HORIZONS.length; index++) {
      // Chances cannot fall with the horizon, whatever a model says. NaN counts as no news.
      chance = Math.min(Math.max(chance, forecast[row * HORIZONS.length + index] || 0), 1);
      this.#chances[index] = chance;
    }
  }

  /** Makes a request within these paces at least this likely. */
  raise(chance: number, paces: number): void {
    HORIZONS.forEach((horizon, index) => {
      if (horizon >= paces) this.#chances[index] = Math.max(this.#chances[index], chance);
    });
  }

  correct(travel: TravelForecast, asset: Asset, pacesLeft: number): void {
    const beforeLeaving = this.chanceWithin(Math.min(pacesLeft, HORIZONS[HORIZONS.length - 1]));
    HORIZONS.forEach((horizon, index) => {
      const chance = this.#chances[index];
      this.#chances[index] = travel.correct(asset, chance, beforeLeaving, { horizon, pacesLeft });
    });
  }

  /**
   * An asset is worth its best rate of hits: the chance within a horizon over the time held for it.
   * `holding` is the share of requests that pin their asset, and so push others out in any case.
   */
  appraise(holding: number): void {
    let [chance, held] = [0, 0];
    this.gpu = this.disk = 0;
    for (let index = 0; index < HORIZONS.length; index++) {
      const next = this.#chances[index];
      held += (HORIZONS[index] - (index > 0 ? HORIZONS[index - 1] : 0)) * (1 - (chance + next) / 2);
      chance = next;
      const avoidable = 1 - holding * chance;
      this.gpu = Math.max(this.gpu, chance / (held + LEAST_STAY * avoidable * avoidable));
      if (index >= FIRST_DISK_HORIZON) {
        this.disk = Math.max(this.disk, chance / (held + HORIZONS[FIRST_DISK_HORIZON]));
      }
    }
  }

  /** The chance of a request within these paces, which must not pass the last horizon. */
  chanceWithin(paces: number): number {
    let next = 0;
    while (HORIZONS[next] < paces) next++;
    const from = next > 0 ? HORIZONS[next - 1] : 0;
    const before = next > 0 ? this.#chances[next - 1] : 0;
    return before + ((this.#chances[next] - before) * (paces - from)) / (HORIZONS[next] - from);
  }
}
