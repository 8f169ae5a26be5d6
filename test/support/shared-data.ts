import { existsSync } from "node:fs";
import { resolve } from "node:path";

const root = process.env.QUESTCACHE_DATA ?? resolve(import.meta.dirname, "../../../shared");

/** Real models, traces and worlds are other people's work, so they live outside the repository. */
export const hasSharedData = existsSync(resolve(root, "assets"));
export const NO_SHARED_DATA = "needs the real data folder: set QUESTCACHE_DATA";

export function sharedPath(...segments: string[]): string {
  return resolve(root, ...segments);
}
