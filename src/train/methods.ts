import type { Trainer } from "./trainer.js";

/** Every `--method` of `questcache train`. Each is loaded on use: TensorFlow is slow to import. */
export const METHODS: Readonly<Record<string, () => Promise<Trainer>>> = {
  forecast: async () => (await import("./forecast/train-forecast.js")).trainForecast,
};
