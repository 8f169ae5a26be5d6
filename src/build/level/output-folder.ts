import { randomUUID } from "node:crypto";
import { existsSync, lstatSync, mkdirSync, readdirSync, readFileSync } from "node:fs";
import { renameSync, rmSync, writeFileSync } from "node:fs";
import { dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import type { PlacementsFile } from "../../streaming/placements.js";
import { QuestCacheError } from "../../util/errors.js";
import { describeModel, filesOf } from "../manifest/describe-model.js";
import { isObject } from "./gltf.js";
import { hashOf } from "./pieces.js";
import { isFile, pathOf } from "./source.js";

export const PLACEMENTS = "placements.json";
/** Lists the files that the command wrote, with their hashes. */
export const RECORD = ".questcache-level.json";
const RECORD_VERSION = 1;

/** The folder of a split level. It replaces and removes only what the command itself put there. */
export class OutputFolder {
  readonly path: string;
  /** The files of earlier runs that nobody has changed since. */
  readonly #own: ReadonlySet<string>;
  /** Everything else at the top of the folder, in lower case. */
  readonly #foreign: ReadonlySet<string>;

  /** `level` is the file to be split. Fails if `path` has someone else's placements.json. */
  static async open(path: string, level: string): Promise<OutputFolder> {
    const earlier = readJson(join(path, PLACEMENTS));
    // Models whose placements.json was renamed now belong to whoever renamed it.
    if (!exists(join(path, PLACEMENTS))) return new OutputFolder(path, []);
    if (!isSplitLevel(earlier)) throw notOurs(join(path, PLACEMENTS));
    const own = [PLACEMENTS, ...recordedFiles(path)];
    const known = new Set(own);
    const hasRecord = own.length > 1;
    own.push(
      ...(await describedFiles(path, earlier, known, hasRecord ? undefined : dirname(level))),
    );
    return new OutputFolder(
      path,
      own.filter((name) => relative(join(path, name), level) !== ""),
    );
  }

  private constructor(path: string, own: readonly string[]) {
    this.path = path;
    this.#own = new Set([RECORD, ...own]);
    const present = existsSync(path) ? readdirSync(path) : [];
    const foreign = present.filter((name) => !this.#own.has(name));
    this.#foreign = new Set(foreign.map((name) => name.toLowerCase()));
  }

  /** Whether a model may take this lower-case name. */
  isFree(name: string): boolean {
    return !this.#foreign.has(name);
  }

  /** Whether the file would be written over something that the command did not make. */
  isForeign(name: string): boolean {
    return !this.#own.has(name) && exists(join(this.path, name));
  }

  /**
   * Puts the files in, and removes those of earlier runs that are neither among them nor at a path in `keep`.
   * If it fails, the folder's files are as they were.
   */
  replace(files: ReadonlyMap<string, Uint8Array>, keep: ReadonlySet<string>): void {
    const changed = new Map<string, Uint8Array>();
    const hashes: Record<string, string> = {};
    for (const [name, bytes] of files) {
      const path = join(this.path, name);
      const isSame = isFile(path) && readFileSync(path).equals(bytes);
      const isForeign = this.isForeign(name);
      if (isForeign && !isSame) throw notOurs(path);
      if (!isForeign && name !== PLACEMENTS) hashes[name] = hashOf(bytes);
      if (!isSame) changed.set(name, bytes);
    }
    const record = JSON.stringify({ version: RECORD_VERSION, files: hashes }, undefined, 2);
    // If the process is killed between the two, the record and the old placements cover every file.
    writeAll(this.path, new Map([[RECORD, Buffer.from(`${record}\n`)], ...changed]));
    for (const name of this.#own) {
      if (name === RECORD || files.has(name) || keep.has(resolve(this.path, name))) continue;
      rmSync(join(this.path, name), { force: true });
    }
  }
}

/** Writes everything under other names first, so that a full disk or a locked file harms nothing. */
function writeAll(folder: string, files: ReadonlyMap<string, Uint8Array>): void {
  const suffix = randomUUID().slice(0, 8);
  const steps = [...files].map(([name, bytes]) => {
    const path = join(folder, name);
    return { bytes, path, fresh: `${path}.${suffix}.new`, old: `${path}.${suffix}.old` };
  });
  const renamed: [from: string, to: string][] = [];
  const rename = (from: string, to: string): void => {
    renameSync(from, to);
    renamed.unshift([from, to]);
  };
  try {
    for (const { bytes, path, fresh } of steps) {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(fresh, bytes, { flag: "wx" });
    }
    for (const { path, fresh, old } of steps) {
      if (exists(path)) rename(path, old);
      rename(fresh, path);
    }
  } catch (error) {
    for (const [from, to] of renamed) renameSync(to, from);
    for (const { fresh } of steps) if (exists(fresh)) rmSync(fresh);
    throw error;
  }
  for (const { old } of steps) rmSync(old, { force: true });
}

function recordedFiles(folder: string): string[] {
  const record = readJson(join(folder, RECORD));
  if (!isObject(record) || record.version !== RECORD_VERSION || !isObject(record.files)) return [];
  return Object.entries(record.files).flatMap(([name, hash]) => {
    const path = join(folder, name);
    if (!isInside(folder, path) || !isFile(path)) return [];
    // A file that is named by its content can only have been damaged, and is written again.
    return name.includes(`/${String(hash)}.`) || hashOf(readFileSync(path)) === hash ? name : [];
  });
}

/**
 * The command's files by an earlier placements.json, for a folder whose record is lost or that
 * was written before there were records. A `model` extra's file counts if `levelFolder` has it too.
 */
async function describedFiles(
  folder: string,
  { assets = [], placements }: PlacementsFile,
  known: ReadonlySet<string>,
  levelFolder: string | undefined,
): Promise<string[]> {
  const named = new Set(placements.map(({ data }) => isObject(data) && data.model));
  const own: string[] = [];
  for (const { id, version, fileBytes } of assets) {
    const [name, isCopy] = [pathOf(String(id)), named.has(id)];
    const path = join(folder, name);
    if (known.has(name) || !isInside(folder, path)) continue;
    if (
      isCopy &&
      !(levelFolder && relative(levelFolder, folder) && isFile(join(levelFolder, name)))
    ) {
      continue;
    }
    const facts = await describeModel(path).catch(() => undefined);
    if (!facts || facts.version !== version || facts.fileBytes !== fileBytes) continue;
    const files = [path, ...filesOf(path).values()].filter((file) => isInside(folder, file));
    own.push(...files.map((file) => nameIn(folder, file)));
  }
  return own;
}

/** Only the command writes all of these fields, and a rotation and a scale for every object. */
function isSplitLevel(json: unknown): json is PlacementsFile {
  if (!isObject(json) || json.handedness !== "left") return false;
  const { assets, placements } = json;
  return (
    Array.isArray(assets) &&
    assets.every(isObject) &&
    Array.isArray(placements) &&
    placements.every(
      (entry) => isObject(entry) && (entry.always || (entry.rotation && entry.scale)),
    )
  );
}

export function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== "" && way.split(sep)[0] !== ".." && !isAbsolute(way);
}

/** A file's path in a folder, with forward slashes. */
export function nameIn(folder: string, path: string): string {
  return relative(folder, path).split(sep).join("/");
}

/** A link to nothing exists too. */
function exists(path: string): boolean {
  try {
    return !!lstatSync(path);
  } catch {
    return false;
  }
}

function readJson(path: string): unknown {
  try {
    return JSON.parse(new TextDecoder().decode(readFileSync(path)));
  } catch {
    return undefined;
  }
}

function notOurs(path: string): QuestCacheError {
  const message = `"${path}" was not written by questcache level, and is not replaced. Move it, or choose another folder.`;
  return new QuestCacheError("invalid-argument", message);
}
