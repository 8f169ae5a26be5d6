import { createHash } from "node:crypto";
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { unescape } from "node:querystring";
import { corrupt, openGltf } from "../../storage/gltf-file.js";

export interface ModelFacts {
  /** Missing if the model uses a file that is served from elsewhere, and so could change unseen. */
  readonly version: string | undefined;
  readonly fileBytes: number;
}

const VERSION_LENGTH = 16;
const ELSEWHERE = /^(?:[a-z][a-z\d+.-]*:|\/)/i;
const LFS_POINTER = "version https://git-lfs";

/** Hashes and measures a model and its external files as one unit. */
export function describeModel(path: string): ModelFacts {
  const model = read(path, 1);
  const { dependencies } = openGltf(path, new Uint8Array(model).buffer);
  const local = [...dependencies].filter(([uri]) => !ELSEWHERE.test(uri));
  const files = [model, ...local.map(([uri, bytes]) => read(locate(uri, path), bytes))];
  const hash = createHash("sha256");
  for (const file of files) hash.update(`${file.length}:`).update(file);
  const complete = local.length === dependencies.size;
  return {
    version: complete ? hash.digest("hex").slice(0, VERSION_LENGTH) : undefined,
    fileBytes: files.reduce((sum, file) => sum + file.length, 0),
  };
}

/** Finds the file as a browser and a static server would between them. */
function locate(uri: string, model: string): string {
  const path = join(dirname(model), unescape(uri.replace(/[?#].*/s, "").replaceAll("\\", "/")));
  if (existsSync(path)) return path;
  throw new Error(`${model} needs ${JSON.stringify(uri)}, which is missing.`);
}

function read(path: string, leastBytes: number): Buffer {
  const file = readFileSync(path);
  if (file.toString("latin1", 0, LFS_POINTER.length) === LFS_POINTER) {
    throw new Error(`${path} is a Git LFS pointer. Run \`git lfs pull\`.`);
  }
  if (file.length === 0) throw corrupt(path, "it is empty");
  if (file.length < leastBytes) throw corrupt(path, `it has ${file.length} of ${leastBytes} bytes`);
  return file;
}
