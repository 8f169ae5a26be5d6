// Names need not be unique in glTF, and a placement says nothing of where its parents stand. These
// fields supply that. Only `questcache level` writes them, so a value of another shape is ignored.
import type { Placement, PlacementsFile } from "./placements.js";

/** The way from the top of a level down to one of its nodes. */
export interface ParentPath {
  readonly parents?: readonly string[] | undefined;
  /** For each of `parents`, which it is among its siblings of that name. All are 0 by default. */
  readonly parentNumbers?: readonly number[] | undefined;
}

/** Where the last of `parents` stands. */
export interface ParentPose extends ParentPath {
  /** Its world matrix in glTF's space, as 16 numbers. */
  readonly matrix: readonly number[];
}

export interface SplitPlacement extends Placement, Pick<ParentPath, "parentNumbers"> {
  /** Materials that agree on both name and number are one, in whichever model they are. */
  readonly materialNumbers?: Readonly<Record<string, number>> | undefined;
}

export interface SplitFile extends PlacementsFile {
  readonly placements: readonly SplitPlacement[];
  readonly parentPoses?: readonly ParentPose[] | undefined;
}
