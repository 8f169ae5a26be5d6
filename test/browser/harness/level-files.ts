import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { writeLevel } from "../../../src/build/level/write-level.js";
import { buildLevel } from "../../support/level.js";
import { sharedPath } from "../../support/shared-data.js";

/** whole.glb, and under split/ what `questcache level` makes of it. */
export async function levelFiles(...args: Parameters<typeof buildLevel>) {
  const { write } = await buildLevel(...args);
  return splitFiles("whole.glb", write);
}

/** A level under this name, and under split/ what `questcache level` makes of it. */
export async function splitFiles(
  name: string,
  level: Uint8Array | ((path: string) => Promise<void>),
  then?: (folder: string) => Promise<unknown>,
) {
  const folder = mkdtempSync(join(tmpdir(), "questcache-"));
  const path = join(folder, name);
  if (typeof level === "function") await level(path);
  else writeFileSync(path, level);
  await writeLevel(path, join(folder, "split"));
  await then?.(folder);
  const names = (readdirSync(folder, { recursive: true }) as string[]).filter((name) =>
    statSync(join(folder, name)).isFile(),
  );
  const files = Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name))]));
  rmSync(folder, { recursive: true });
  return files;
}

/** The same files in a folder. */
export function under<T>(folder: string, files: Record<string, T>): Record<string, T> {
  return Object.fromEntries(
    Object.entries(files).map(([name, body]) => [`${folder}/${name}`, body]),
  );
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
