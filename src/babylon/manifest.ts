import { checkDescription, type AssetDescription, type CheckedDescription } from "../core/asset.js";
import { checkList } from "../util/checks.js";
import { invalid } from "../util/errors.js";

const MANIFEST_VERSION = 1;

/** What `questcache manifest` writes. */
export interface Manifest {
  readonly format: string;
  readonly version: number;
  readonly assets: readonly AssetDescription[];
}

export function checkDescriptions(value: unknown): CheckedDescription[] {
  if (Array.isArray(value)) return checkList("assets", value, checkDescription);
  const { format, version, assets } = (value ?? {}) as Partial<Manifest>;
  if (format !== "questcache-manifest") {
    throw invalid("assets", "an array, or the parsed JSON of `questcache manifest`", value);
  }
  if (version !== MANIFEST_VERSION) {
    throw invalid("The manifest's version", `${MANIFEST_VERSION} for this release`, version);
  }
  return checkList("assets", assets, checkDescription);
}
