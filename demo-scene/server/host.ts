import { cp, readFile, writeFile } from "node:fs/promises";
import { join, sep } from "node:path";
import type { Connect, Plugin } from "vite";
import { folderArt } from "../art/folder-art.js";
import { ensureArt, type Art } from "../art/generate.js";

const FOR_EVER = "public, max-age=31536000, immutable";
const ART_FILE = /\.(glb|gltf|bin|png|jpe?g|webp|avif|ktx2)$|licen[sc]e|credits|[\\/][^.\\/]*$/i;

/**
 * Serves the art while developing, and copies it into a build. `art/index.json` lists the sets, and
 * `art/<set>/<version>/<file>` is a model. `artFolder` is offered beside the generated art.
 */
export function host(artFolder: string | undefined): Plugin {
  async function artSets(): Promise<Map<string, Art>> {
    const generated = await ensureArt();
    const sets = new Map([["generated", generated]]);
    return artFolder ? sets.set("folder", await folderArt(artFolder, generated)) : sets;
  }
  return {
    name: "demo-host",
    async configureServer({ middlewares }) {
      middlewares.use(serve(await artSets()));
    },
    async writeBundle({ dir = "" }) {
      const sets = await artSets();
      for (const [name, { folder, version }] of sets) {
        const filter = (path: string): boolean => path === folder || ART_FILE.test(path);
        const options = { recursive: true, dereference: true, filter };
        await cp(folder, join(dir, "art", name, version), options);
      }
      await writeFile(join(dir, "art/index.json"), indexOf(sets));
    },
  };
}

function indexOf(sets: Map<string, Art>): string {
  const entries = [...sets].map(([name, { version, catalog }]) => [name, { version, catalog }]);
  return JSON.stringify(Object.fromEntries(entries));
}

function serve(sets: Map<string, Art>): Connect.NextHandleFunction {
  return ({ url = "" }, response, next) => {
    const [path] = url.split("?");
    if (path === "/art/index.json") {
      return void response.setHeader("content-type", "application/json").end(indexOf(sets));
    }
    const [, set, file] = /^\/art\/(\w+)\/[^/]+\/(.+)$/.exec(path) ?? [];
    const art = sets.get(set);
    if (!art) return next();
    readInside(art.folder, file).then(
      (body) => response.setHeader("cache-control", FOR_EVER).end(body),
      () => response.writeHead(404).end(),
    );
  };
}

async function readInside(folder: string, file: string): Promise<Buffer> {
  const path = join(folder, decodeURIComponent(file));
  if (!path.startsWith(join(folder, sep))) throw new Error(`${file} is outside ${folder}.`);
  return readFile(path);
}
