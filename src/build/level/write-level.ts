import type { Document, NodeIO } from "@gltf-transform/core";
import { existsSync, readFileSync, statSync } from "node:fs";
import { basename, dirname, isAbsolute, join, relative, resolve, sep } from "node:path";
import { corrupt, messageOf, QuestCacheError } from "../../util/errors.js";
import { formatSize } from "../../util/size.js";
import { openGltf } from "../../prepare/gltf-file.js";
import type { PlacementsFile } from "../../streaming/index.js";
import { checkOutput, writeOutput } from "../files.js";
import { describeModel, filesOf } from "../manifest/describe-model.js";
import { note, showProgress, warn } from "../terminal.js";
import { createIo, toGlb } from "./gltf-io.js";
import { splitLevel } from "./split-level.js";

const IS_URL = /^(?:[a-z][a-z\d+.-]+:|\/)/i;

export async function writeLevel(file: string, out: string): Promise<void> {
  if (!statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new QuestCacheError("invalid-argument", `There is no file "${file}".`);
  }
  checkOutput(out, "folder");
  const io = await createIo();
  const source = await readLevel(io, file);
  const scene = source.getRoot().getDefaultScene() ?? source.getRoot().listScenes().at(0);
  if (!scene?.listChildren().length) throw corrupt(file, "its scene is empty");
  const { models, placements } = splitLevel(source, scene, [basename(file)], warn);

  const files = new Map<string, Uint8Array>();
  for (const [index, [name, document]] of [...models].entries()) {
    showProgress("Writing models", index / models.size);
    files.set(name, await toGlb(io, document));
    for (const texture of document.getRoot().listTextures()) {
      files.set(texture.getURI(), texture.getImage() ?? new Uint8Array());
    }
  }
  for (const [name, bytes] of files) await writeOutput(join(out, name), bytes);

  const assets = [];
  for (const id of new Set(placements.map(({ model }) => model))) {
    const path = models.has(id) ? join(out, id) : await bringModel(id, dirname(file), out);
    if (path) assets.push({ id, ...(await describeModel(path).catch(unusable)) });
  }
  const level: PlacementsFile = { version: 1, handedness: "left", assets, placements };
  // A line for each entry keeps the file small, and its changes readable.
  const json = JSON.stringify(level).replace(/(?<=[[,])(?=\{"(?:id|model)":)/g, "\n");
  await writeOutput(join(out, "placements.json"), `${json}\n`);
  const bytes = formatSize([...files.values()].reduce((sum, { length }) => sum + length, 0));
  note(`Wrote ${out}: ${placements.length} placement(s) of ${models.size} model(s), ${bytes}`);
}

async function readLevel(io: NodeIO, file: string): Promise<Document> {
  try {
    const bytes = new Uint8Array(readFileSync(file));
    const { json, bin } = openGltf(file, bytes.buffer);
    const resources: Record<string, Uint8Array<ArrayBuffer>> = bin
      ? { "@glb.bin": bin.slice() }
      : {};
    for (const [uri, path] of filesOf(file)) resources[uri] = new Uint8Array(readFileSync(path));
    return await io.readJSON({ json: json as never, resources });
  } catch (cause) {
    if (cause instanceof QuestCacheError) throw cause;
    const message = `${file} cannot be read: ${messageOf(cause).replace(/\p{Cc}+/gu, " ")}`;
    throw new QuestCacheError("corrupt", message, { url: file, cause });
  }
}

/**
 * Finds the file that a `model` extra names, relative to placements.json. One that lies beside the
 * level instead is copied, but never to or from outside the two folders.
 */
async function bringModel(name: string, from: string, out: string): Promise<string | undefined> {
  if (IS_URL.test(name)) return undefined;
  const path = name.replace(/[?#].*/s, "").replaceAll("\\", "/");
  const [source, target] = [resolve(from, path), resolve(out, path)];
  if (source !== target && isInside(from, source) && existsSync(source)) {
    const all = await Promise.resolve()
      .then(() => [source, ...filesOf(source).values()])
      .catch(unusable);
    for (const file of Array.isArray(all) ? all : []) {
      if (!isInside(from, file))
        warn(`${name} uses ${file}, which is outside the level's folder and is not copied.`);
      else await writeOutput(join(out, relative(from, file)), readFileSync(file));
    }
  }
  if (existsSync(target)) return target;
  warn(`${JSON.stringify(name)} is not in ${out}. Put it there, or its placements will fail.`);
  return undefined;
}

function isInside(folder: string, path: string): boolean {
  const way = relative(folder, path);
  return way !== "" && way.split(sep)[0] !== ".." && !isAbsolute(way);
}

function unusable(error: unknown): object {
  warn(messageOf(error).replace(/\p{Cc}+/gu, " "));
  return {};
}
