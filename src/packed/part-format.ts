// What the packer and the reader agree on. docs/formats.md describes the bytes.
import type { ImageLevel, PreparedModel } from "../prepare/prepared-model.js";
import { PARTS_VERSION } from "./manifest-format.js";

/** "QCP" and the version, as a little-endian word. */
export const PART_MAGIC = 0x504351 + (PARTS_VERSION << 24);

/** A part's contents by name. */
export type PartSections = Map<string, Uint8Array>;

/** The section named "model". */
export interface ModelHeader extends Pick<PreparedModel, "json" | "dracoMeshes" | "clips"> {
  /** Each image's `hash` is also the name of its section, in this part or a shared one. */
  readonly images: readonly ({ hash: string; levels?: readonly ImageLevel[] } | null)[];
  /** The clips that have a section in this part, named "clip" and the index. */
  readonly firstClips: readonly number[];
  readonly bundles: NonNullable<PreparedModel["bundles"]>;
}

/** How the items of an array are predicted, so that only small differences are stored. */
export const PREDICTOR = {
  /** From the item before. */
  previous: 0,
  /** From the line through the two items before, which suits smooth curves. */
  linear: 1,
  /** From the highest item so far, which suits indices. */
  highest: 2,
  /** As `previous`, but an item that occurred before is stored as its distance. */
  repeats: 3,
} as const;

/** An array's grid is stored as its power of two plus this. Zero stands for exact bits. */
export const GRID_BIAS = 64;
