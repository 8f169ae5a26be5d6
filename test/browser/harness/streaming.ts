import { test as base } from "./index.js";

export { expect } from "./index.js";

/** One bundle serves every spec of streaming. The page has it as `modules.streaming`. */
export const test = base.extend({
  modules: [
    { streaming: `${import.meta.dirname}/streaming-page.ts` },
    { scope: "worker", option: true },
  ],
} as object);
