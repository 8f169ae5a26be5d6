import { readFile } from "node:fs/promises";
import type { IncomingMessage, ServerResponse } from "node:http";
import { extname, join, resolve, sep } from "node:path";
import type { Connect, Plugin } from "vite";
import { folderArt } from "../art/folder-art.js";
import { ensureArt, versionOf, type Art } from "../art/generate.js";
import type { Cargo, Link } from "./link.js";

export interface HostOptions {
  /** By name. A page picks one with the cookie `link`, which its workers send too. */
  readonly links: Readonly<Record<string, Link>>;
  /** A folder of glTF files to offer beside the generated art. */
  readonly artFolder: string | undefined;
}

interface Parcel {
  readonly folder: string;
  readonly file: string;
  readonly cargo: Cargo;
  readonly cacheControl: string;
}

const FOR_EVER = "public, max-age=31536000, immutable";
const PACKAGE_ROOT = resolve(import.meta.dirname, "../..");
/** The ONNX worker, wasm and model, as a build names them and as the dev server does. */
const BUILT_RUNTIME = /^\/(assets\/(?:worker-[^/]*\.js|[^/]*\.(?:wasm|onnx)))$/;
const SOURCE_RUNTIME = /^\/@fs\/.*\/(runtime\/[^/]+|models\/policy\.onnx)$/;
const TYPES: Record<string, string> = {
  ".glb": "model/gltf-binary",
  ".gltf": "model/gltf+json",
  ".png": "image/png",
  ".jpg": "image/jpeg",
  ".js": "text/javascript",
  ".wasm": "application/wasm",
};

/**
 * Serves the art and the ONNX runtime over a shaped link. `/art/index.json` lists the sets of art,
 * and `/art/<set>/<any tag>/<file>` is a model: a new tag gets round every cache.
 */
export function host({ links, artFolder }: HostOptions): Plugin {
  async function install(middlewares: Connect.Server, outDir: string): Promise<void> {
    const generated = await ensureArt();
    const sets = new Map<string, Art>([["generated", generated]]);
    if (artFolder) sets.set("folder", await folderArt(artFolder, generated));
    const index = [...sets].map(([name, { version, catalog }]) => [name, { version, catalog }]);

    middlewares.use((request, response, next) => {
      const [path] = (request.url ?? "").split("?");
      if (path === "/art/index.json") {
        response.writeHead(200, { "content-type": "application/json" });
        response.end(JSON.stringify(Object.fromEntries(index)));
        return;
      }
      const parcel = locate(path, sets, outDir);
      if (!parcel) return next();
      const link = /\blink=([\w-]+)/.exec(request.headers.cookie ?? "")?.[1] ?? "";
      deliver(request, response, parcel, new Map(Object.entries(links)).get(link)).catch(() =>
        response.writeHead(404).end(),
      );
    });
  }
  return {
    name: "demo-host",
    configureServer: ({ middlewares, config }) => install(middlewares, config.build.outDir),
    configurePreviewServer: ({ middlewares, config }) => install(middlewares, config.build.outDir),
  };
}

function locate(path: string, sets: Map<string, Art>, outDir: string): Parcel | undefined {
  const [, set, model] = /^\/art\/(\w+)\/[^/]+\/(.+)$/.exec(path) ?? [];
  const art = sets.get(set);
  if (art) return { folder: art.folder, file: model, cargo: "models", cacheControl: FOR_EVER };
  const built = BUILT_RUNTIME.exec(path)?.[1];
  if (built) return { folder: outDir, file: built, cargo: "runtime", cacheControl: FOR_EVER };
  const file = SOURCE_RUNTIME.exec(path)?.[1];
  if (file) return { folder: PACKAGE_ROOT, file, cargo: "runtime", cacheControl: "no-cache" };
  return undefined;
}

/** Answers as a CDN does, with an ETag and with ranges. */
async function deliver(
  { headers }: IncomingMessage,
  response: ServerResponse,
  { folder, file, cargo, cacheControl }: Parcel,
  link: Link | undefined,
): Promise<void> {
  const path = join(folder, decodeURIComponent(file));
  if (!path.startsWith(join(folder, sep))) throw new Error(`${file} is outside ${folder}.`);
  const whole = await readFile(path);
  const etag = `"${versionOf(whole)}"`;
  const from = Number(/^bytes=(\d+)-$/.exec(headers.range ?? "")?.[1] ?? 0);
  const partial = from > 0 && from < whole.length && (headers["if-range"] ?? etag) === etag;
  const body = partial ? whole.subarray(from) : whole;
  response.writeHead(partial ? 206 : 200, {
    etag,
    "accept-ranges": "bytes",
    "cache-control": cacheControl,
    "content-type": TYPES[extname(path)] ?? "application/octet-stream",
    "content-length": body.length,
    ...(partial && { "content-range": `bytes ${from}-${whole.length - 1}/${whole.length}` }),
  });
  if (link) await link.send(response, body, cargo);
  else response.end(body);
}
