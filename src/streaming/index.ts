export type { Level, Spawned, StreamOptions } from "./level.js";
export type { Bounds, Placement, PlacementsFile } from "./placements.js";
export { stream } from "./stream.js";
