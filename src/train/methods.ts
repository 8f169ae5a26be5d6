import { trainerOf } from "./training-output.js";
import type { Trainer } from "./trainer.js";

/** Every `--method` of `questcache train`. Each is loaded on use: TensorFlow is slow to import. */
export const METHODS: Readonly<Record<string, () => Promise<Trainer>>> = {
  forecast: async () => (await import("./forecast/train-forecast.js")).trainForecast,
  imitation: async () =>
    trainerOf("imitation", (await import("./imitation/learn-imitation.js")).learnImitation),
  reinforcement: async () => {
    const { learnReinforcement } = await import("./reinforcement/learn-reinforcement.js");
    return trainerOf("reinforcement", learnReinforcement);
  },
  sequence: async () =>
    trainerOf("sequence", (await import("./sequence/learn-sequence.js")).learnSequence),
};
