import { accessSync, constants, existsSync, realpathSync, statSync } from "node:fs";
import { mkdir, rename, writeFile } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { QuestCacheError } from "../util/errors.js";

export function checkFolder(field: string, path: string): void {
  if (existsSync(path) && statSync(path).isDirectory()) return;
  throw new QuestCacheError("invalid-argument", `${field} must be a folder, but "${path}" is not.`);
}

/** Fails now, not after minutes of work, if `path` cannot be written or is one of the inputs. */
export function checkOutput(
  path: string,
  kind: "file" | "folder",
  inputs: readonly string[] = [],
): void {
  const refuse = (cause: string): never => {
    throw new QuestCacheError("invalid-argument", `Cannot write the ${kind} "${path}": ${cause}.`);
  };
  if (path === "") refuse("it has no name");
  let nearest = resolve(path);
  const exists = existsSync(nearest);
  while (!existsSync(nearest) && nearest !== dirname(nearest)) nearest = dirname(nearest);
  const isFolder = statSync(nearest).isDirectory();
  if (exists && kind === "file") {
    if (isFolder) refuse("it is a folder");
    const real = realpathSync(path);
    if (inputs.some((input) => existsSync(input) && realpathSync(input) === real)) {
      refuse("it is also an input");
    }
  } else if (!isFolder) refuse(`${nearest} is a file`);
  accessSync(nearest, constants.W_OK);
}

/** Replaces a file in one step, so that an interrupted run leaves the old one whole. */
export async function writeOutput(path: string, text: string | Uint8Array): Promise<void> {
  const existing = statSync(path, { throwIfNoEntry: false });
  // Renaming onto a device such as /dev/stdout would replace the device.
  if (existing && !existing.isFile()) return writeFile(path, text);
  const target = existing ? realpathSync(path) : path;
  await mkdir(dirname(target), { recursive: true });
  await writeFile(`${target}.partial`, text);
  await rename(`${target}.partial`, target);
}
