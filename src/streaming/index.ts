export { describeLevel, type DescribeLevelOptions } from "./describe-level.js";
export type { Level, LevelModel, LevelProgress, Spawned, StreamOptions } from "./level.js";
export type { Bounds, Placement, PlacementsFile } from "./placements.js";
export { stream } from "./stream.js";
