import { checkAmount, checkList, checkName, checkObject, optional } from "../util/checks.js";
import { checkPoint, type Point, type PointLike } from "./context.js";

/** A place where an asset stands. A site without a zone counts in every zone. */
export interface Site {
  readonly zone: string | undefined;
  readonly position: Point;
}

/** What is known of a model file. There is one object per id, so it can key a `Map`. */
export interface Asset {
  readonly id: string;
  /** Counts up from 0, for policies that keep arrays. After `onForget` another asset gets it. */
  readonly index: number;
  readonly group: string | undefined;
  readonly sites: readonly Site[];
  readonly version: string | undefined;
  /** These three are 0 until the asset is described or loaded. */
  readonly fileBytes: number;
  readonly gpuBytes: number;
  readonly parseMs: number;
  /** What its parses have taken, less the time that they spent behind others. */
  readonly workMs?: number;
  /** @internal The URL as the game last wrote it, which its hooks and base URL apply to. */
  readonly source?: string;
  /** @internal The version that a manifest gave it, which is a hash of its files. */
  readonly hashedVersion?: string;
  /** @internal Its last load gave a template that served one request only. */
  readonly isSingleUse?: boolean;
  /** @internal Its last load gave files that may not be stored. */
  readonly isUnstorable?: boolean;
}

/** What a game may say about an asset ahead of time. A field left out keeps its value. */
export interface AssetDescription {
  id: string;
  /** A kind of content, such as `"creature"` or `"cosmetic"`. */
  group?: string;
  /** Replaces the sites given earlier. */
  sites?: readonly { zone?: string | number; position: PointLike }[];
  /** Changes whenever the content does. A stored copy of the same version is not revalidated. */
  version?: string;
  fileBytes?: number;
  gpuBytes?: number;
  parseMs?: number;
}

export type AssetFacts = Partial<Omit<Asset, "id" | "index">>;
export type CheckedDescription = AssetFacts & { readonly id: string };

export function checkDescription(field: string, value: unknown): CheckedDescription {
  const { id, group, sites, version, fileBytes, gpuBytes, parseMs } = checkObject(field, value);
  return {
    id: checkName(`${field}.id`, id),
    group: optional(`${field}.group`, group, checkName),
    sites: optional(`${field}.sites`, sites, (name, list) => checkList(name, list, checkSite)),
    version: optional(`${field}.version`, version, checkName),
    fileBytes: optional(`${field}.fileBytes`, fileBytes, checkAmount),
    gpuBytes: optional(`${field}.gpuBytes`, gpuBytes, checkAmount),
    parseMs: optional(`${field}.parseMs`, parseMs, checkAmount),
  };
}

function checkSite(field: string, value: unknown): Site {
  const { zone, position } = checkObject(field, value);
  return {
    zone: optional(`${field}.zone`, zone, checkName),
    position: checkPoint(`${field}.position`, position),
  };
}

/** The sites of an asset that was never described with any. */
export const NO_SITES: readonly Site[] = [];
