export { GridEnvironment, type Observation, type Transition } from "./environment.js";
export type { GridMode, Movement } from "./episode.js";
