export type ModelKind =
  "plant" | "rock" | "building" | "prop" | "person" | "creature" | "mount" | "gear";

/** What the game knows of a model before it loads. */
export interface CatalogEntry {
  readonly kind: ModelKind;
  /** Relative to the art folder's URL. */
  readonly file: string;
  readonly fileBytes: number;
  /** Known for generated art only. */
  readonly gpuBytes?: number;
  /** The room the model takes in the world, in metres. */
  readonly radius: number;
  readonly height: number;
  /** Set on art from another folder, which has to be scaled to that room. */
  readonly foreign?: boolean;
}

/** By model name. */
export type Catalog = Readonly<Record<string, CatalogEntry>>;

/** A set of models as the server offers it. */
export interface ArtIndex {
  /** Changes with the content, so URLs that hold it can be cached for ever. */
  readonly version: string;
  readonly catalog: Catalog;
}

/** These lie beside the generated models, and serve with any art. */
export const GROUND = "ground.png";
export const SOUND_FOLDER = "sounds";
export const SOUNDS = ["theme", "talk", "hit", "pickup", "reward", "portal"] as const;

export type SoundName = (typeof SOUNDS)[number];
