import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { writeLevel } from "../../../src/build/level/write-level.js";
import { buildLevel } from "../../support/level.js";
import { sharedPath } from "../../support/shared-data.js";

/** whole.glb, and under split/ what `questcache level` makes of it. */
export async function levelFiles(...args: Parameters<typeof buildLevel>) {
  const folder = mkdtempSync(join(tmpdir(), "questcache-"));
  await (await buildLevel(...args)).write(join(folder, "whole.glb"));
  await writeLevel(join(folder, "whole.glb"), join(folder, "split"));
  const names = (readdirSync(folder, { recursive: true }) as string[]).filter((name) =>
    statSync(join(folder, name)).isFile(),
  );
  const files = Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name))]));
  rmSync(folder, { recursive: true });
  return files;
}

/** Every `stride`-th model of the two scenery packs. */
export function sceneryFiles(stride: number): string[] {
  return ["dungeon", "medieval"]
    .map((pack) => sharedPath("assets/kaykit", pack))
    .flatMap((pack) =>
      (readdirSync(pack, { recursive: true }) as string[]).sort().map((name) => join(pack, name)),
    )
    .filter((path) => /\.(glb|gltf)$/.test(path))
    .filter((_, index) => index % stride === 0);
}
