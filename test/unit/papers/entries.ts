// The subpath exports, as one module for the browser tests' page.
export { fairShare } from "../../../src/policies/fair-share/fair-share.js";
export { hybrid } from "../../../src/policies/hybrid/hybrid.js";
export { imitation } from "../../../src/policies/imitation/imitation.js";
export { reinforcement } from "../../../src/policies/reinforcement/reinforcement.js";
export { sequence } from "../../../src/policies/sequence/sequence.js";
export { timeQ } from "../../../src/policies/time-q/time-q.js";
