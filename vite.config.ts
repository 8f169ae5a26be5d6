import { resolve } from "node:path";
import { defineConfig } from "vite";
import { host } from "./demo-scene/server/host.js";
import { Link } from "./demo-scene/server/link.js";
import { PROFILES } from "./src/core/profiles.js";

const here = (path: string): string => resolve(import.meta.dirname, path);

const links = Object.fromEntries(
  Object.entries(PROFILES).map(([name, profile]) => [name, new Link(profile)]),
);

export default defineConfig({
  root: here("demo-scene"),
  plugins: [host({ links, artFolder: process.env.QUESTCACHE_ART })],
  resolve: {
    alias: [
      { find: /^questcache$/, replacement: here("src/index.ts") },
      { find: /^questcache\/(\w+)$/, replacement: here("src/$1/index.ts") },
    ],
  },
  build: { outDir: here(".cache/demo"), emptyOutDir: true, chunkSizeWarningLimit: 2000 },
});
