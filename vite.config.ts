import { resolve } from "node:path";
import { defineConfig } from "vite";
import { host } from "./demo-scene/server/host.js";

const here = (path: string): string => resolve(import.meta.dirname, path);

export default defineConfig({
  root: here("demo-scene"),
  plugins: [host(process.env.QUESTCACHE_ART)],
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
});
