import { readdir, readFile, stat } from "node:fs/promises";
import { basename, dirname, join, resolve, sep } from "node:path";
import type { CatalogEntry, ModelKind } from "../game/catalog.js";
import { Dice } from "../game/dice.js";
import { versionOf, type Art } from "./generate.js";

/** Words in a file's path that suggest what it can stand in for. */
const CLUES: Record<ModelKind, RegExp> = {
  plant: /tree|plant|bush|flower|grass/i,
  rock: /rock|mountain|hill|rubble/i,
  building: /building|house|tower|castle/i,
  prop: /prop|barrel|crate|chest|table|keg|box_|pillar/i,
  person: /character|people|npc/i,
  creature: /creature|monster|animal/i,
  mount: /mount\b|mounts|horse|creature|animal/i,
  gear: /gear|weapon|sword|shield/i,
};

/**
 * Casts a folder's glTF files in the parts of the generated models. A file named like a model plays
 * that model. The other parts go to files whose path suggests the right kind, or else to any file.
 */
export async function folderArt(path: string, generated: Art): Promise<Art> {
  const folder = resolve(path);
  const listing = await readdir(folder, { recursive: true }).catch((cause: unknown) => {
    throw new Error(`The art folder ${folder} cannot be read.`, { cause });
  });
  const files = listing.filter((file) => /\.(glb|gltf)$/i.test(file)).sort();
  if (files.length === 0) throw new Error(`The art folder ${folder} holds no .glb or .gltf file.`);

  const catalog: Record<string, CatalogEntry> = {};
  const unused = new Set(files);
  for (const [name, { kind, radius, height }] of Object.entries(generated.catalog)) {
    const suited = files.filter((file) => CLUES[kind].test(file));
    const pool = suited.length > 0 ? suited : files;
    const fresh = pool.filter((file) => unused.has(file));
    const file =
      files.find((path) => basename(path).toLowerCase().split(".")[0] === name) ??
      new Dice("casting", name).pick(fresh.length > 0 ? fresh : pool);
    unused.delete(file);
    const url = file.split(sep).map(encodeURIComponent).join("/");
    const fileBytes = await weigh(join(folder, file));
    catalog[name] = { kind, radius, height, file: url, fileBytes, foreign: true };
  }
  const changes = listing.sort().map(async (file) => (await stat(join(folder, file))).mtimeMs);
  return { folder, catalog, version: versionOf(folder, (await Promise.all(changes)).join()) };
}

/** The file and its buffers. Images are left out, because models tend to share them. */
async function weigh(file: string): Promise<number> {
  const { size } = await stat(file);
  if (!/\.gltf$/i.test(file)) return size;
  const names = (await readFile(file, "utf8")).matchAll(/"uri"\s*:\s*"([^"]+\.bin)"/g);
  const sizes = [...names].map(([, name]) =>
    stat(join(dirname(file), name)).then(
      (buffer) => buffer.size,
      () => 0,
    ),
  );
  return (await Promise.all(sizes)).reduce((sum, bytes) => sum + bytes, size);
}
