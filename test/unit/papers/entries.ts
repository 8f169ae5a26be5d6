// The subpath exports, as one module for the browser tests' page.
export { fairShare } from "../../../src/policies/fair-share/index.js";
export { hybrid } from "../../../src/policies/hybrid/index.js";
export { imitation } from "../../../src/policies/imitation/index.js";
export { reinforcement } from "../../../src/policies/reinforcement/index.js";
export { sequence } from "../../../src/policies/sequence/index.js";
export { timeQ } from "../../../src/policies/time-q/index.js";
