import type { Plugin } from "vite";
import { folderArt } from "../art/folder-art.js";
import { ensureArt, type Art } from "../art/generate.js";

const INDEX = "art/index.json";

/** The generated art, and a folder's if one is named. */
export async function artSets(artFolder: string | undefined): Promise<Record<string, Art>> {
  const generated = await ensureArt();
  return artFolder ? { generated, folder: await folderArt(artFolder, generated) } : { generated };
}

/** Serves and builds the list of the art sets. Their models are the QuestCache plugin's to serve. */
export function artIndex(sets: Record<string, Art>): Plugin {
  const entries = Object.entries(sets).map(([name, { version, catalog }]) => [
    name,
    { version, catalog },
  ]);
  const source = JSON.stringify(Object.fromEntries(entries));
  return {
    name: "demo-art-index",
    configureServer({ middlewares }) {
      middlewares.use(`/${INDEX}`, (_, response) => {
        response.setHeader("content-type", "application/json").end(source);
      });
    },
    generateBundle() {
      this.emitFile({ type: "asset", fileName: INDEX, source });
    },
  };
}
