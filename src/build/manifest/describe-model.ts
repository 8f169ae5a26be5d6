import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { unescape } from "node:querystring";
import { corrupt } from "../../util/errors.js";
import { versionedFiles } from "../../prepare/dependencies.js";
import { openGltf } from "../../prepare/gltf-file.js";
import { manifestVersionOf } from "../../prepare/manifest-version.js";

export interface ModelFacts {
  /** Missing if the model uses a file that is served from elsewhere, and so could change unseen. */
  readonly version: string | undefined;
  readonly fileBytes: number;
}

const ELSEWHERE = /^(?:[a-z][a-z\d+.-]*:|\/)/i;
const LFS_POINTER = "version https://git-lfs";

/** Hashes and measures a model and its external files as one unit. */
export async function describeModel(path: string): Promise<ModelFacts> {
  const model = read(path, 1);
  const { required, optional } = versionedFiles(openGltf(path, new Uint8Array(model).buffer).json);
  const local = [...required].filter(([uri]) => !ELSEWHERE.test(uri));
  const files = [
    model,
    ...local.map(([uri, bytes]) => {
      if (existsSync(locate(uri, path))) return read(locate(uri, path), bytes);
      throw new Error(`${path} needs ${JSON.stringify(uri)}, which is missing.`);
    }),
  ];
  const extras = optional
    .filter((uri) => !ELSEWHERE.test(uri) && existsSync(locate(uri, path)))
    .map((uri) => readFileSync(locate(uri, path)));
  const complete = local.length === required.size;
  return {
    version: complete ? await manifestVersionOf([...files, ...extras]) : undefined,
    fileBytes: files.reduce((sum, file) => sum + file.length, 0),
  };
}

/** The paths of the local files that a model names, by their URIs. */
export function filesOf(path: string): Map<string, string> {
  const { json } = openGltf(path, new Uint8Array(read(path, 1)).buffer);
  const uris = [...(json.buffers ?? []), ...(json.images ?? [])].flatMap(({ uri }) => uri ?? []);
  return new Map(uris.filter((uri) => !ELSEWHERE.test(uri)).map((uri) => [uri, locate(uri, path)]));
}

/** Finds the file as a browser and a static server would between them. */
function locate(uri: string, model: string): string {
  return join(dirname(model), unescape(uri.replace(/[?#].*/s, "").replaceAll("\\", "/")));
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
