import { resolve } from "node:path";
import type { UserConfig } from "vite";
import { GROUND, SOUND_FOLDER } from "./demo-scene/game/catalog.js";
import { firstView } from "./demo-scene/server/first-view.js";
import { artIndex, artSets } from "./demo-scene/server/host.js";
import { questcache } from "./src/vite/index.js";

const here = (path: string): string => resolve(import.meta.dirname, path);

/** `artFolder` is offered beside the generated art, and is then what the game opens with. */
export async function demoConfig(
  artFolder?: string,
  { withStart = true } = {},
): Promise<UserConfig> {
  const sets = await artSets(artFolder);
  const urlOf = (name: string): string => `art/${name}/${sets[name].version}`;
  const pack = Object.keys(sets).map((name) => ({ path: sets[name].folder, url: urlOf(name) }));
  const opening = artFolder ? "folder" : "generated";
  const start = [
    ...(await firstView(sets[opening].catalog)).map((file) => `${urlOf(opening)}/${file}`),
    ...[GROUND, SOUND_FOLDER].map((name) => `${urlOf("generated")}/${name}`),
  ];
  return {
    root: here("demo-scene"),
    plugins: [
      questcache({ pack, progressive: true, compressSounds: true, ...(withStart && { start }) }),
      artIndex(sets),
    ],
    // Relative URLs let the build run from any folder of a host.
    base: "./",
    worker: { format: "es" },
    resolve: {
      alias: [
        { find: /^questcache$/, replacement: here("src/index.ts") },
        { find: /^questcache\/(\w+)$/, replacement: here("src/$1/index.ts") },
      ],
    },
    build: { outDir: here("dist-demo"), emptyOutDir: true, chunkSizeWarningLimit: 2000 },
  };
}

export default (): Promise<UserConfig> => demoConfig(process.env.QUESTCACHE_ART);
