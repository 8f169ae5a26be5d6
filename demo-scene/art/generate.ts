import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { join, resolve } from "node:path";
import type { ArtIndex, Catalog, CatalogEntry, ModelKind } from "../game/catalog.js";
import { GROUND, SOUND_FOLDER, SOUNDS } from "../game/catalog.js";
import { Dice } from "../game/dice.js";
import { writeGlb, type Glb } from "./glb.js";
import { generateGround } from "./ground.js";
import { MODELS } from "./models.js";
import { Sculpture } from "./sculpture.js";
import { generateSound } from "./sounds.js";

/** A folder of model files, and what is in it. */
export interface Art extends ArtIndex {
  readonly folder: string;
}

const CACHE = resolve(import.meta.dirname, "../../.cache/art");
const CATALOG = "catalog.json";

export function versionOf(...contents: (Uint8Array | string)[]): string {
  return contents
    .reduce((hash, content) => hash.update(content), createHash("sha256"))
    .digest("hex")
    .slice(0, 12);
}

/** The same name and seed always give the same bytes. */
export function generateModel(kind: ModelKind, name: string, seed = 1): Promise<Glb> {
  const sculpture = new Sculpture(new Dice(seed, name));
  MODELS[kind][name](sculpture);
  return writeGlb(name, sculpture, kind === "building" ? 128 : 64);
}

/** Generates the art, unless this version of the generator has done so before. */
export async function ensureArt(): Promise<Art> {
  const files = [
    ...(await readdir(import.meta.dirname)).sort(),
    "../game/dice.ts",
    "../game/catalog.ts",
  ];
  const sources = files.map((file) => readFile(join(import.meta.dirname, file)));
  const version = versionOf(...(await Promise.all(sources)));
  const folder = join(CACHE, version);
  if (!existsSync(folder)) await generateInto(folder);
  return {
    folder,
    version,
    catalog: JSON.parse(await readFile(join(folder, CATALOG), "utf8")) as Catalog,
  };
}

async function generateInto(folder: string): Promise<void> {
  await mkdir(CACHE, { recursive: true });
  // The folder appears whole or not at all, even if two processes generate it at once.
  const draft = await mkdtemp(`${folder}-`);
  const catalog: Record<string, CatalogEntry> = {};
  for (const kind of Object.keys(MODELS) as ModelKind[]) {
    for (const name of Object.keys(MODELS[kind])) {
      const { bytes, ...measures } = await generateModel(kind, name);
      const file = `${name}.glb`;
      await writeFile(join(draft, file), bytes);
      catalog[name] = { kind, file, fileBytes: bytes.length, ...measures };
    }
  }
  await writeFile(join(draft, GROUND), generateGround());
  await mkdir(join(draft, SOUND_FOLDER));
  for (const name of SOUNDS) {
    await writeFile(join(draft, SOUND_FOLDER, `${name}.wav`), generateSound(name));
  }
  await writeFile(join(draft, CATALOG), JSON.stringify(catalog));
  await rename(draft, folder).catch(async (error: unknown) => {
    await rm(draft, { recursive: true });
    if (!existsSync(folder)) throw error;
  });
}
