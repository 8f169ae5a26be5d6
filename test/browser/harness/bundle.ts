import { resolve } from "node:path";
import { build } from "vite";
import { keepUrls } from "../../support/keep-urls.js";

/** Bundles modules for the page. The result maps paths under /js/a/b/ to code. */
export async function bundle(entries: Record<string, string>): Promise<Map<string, string>> {
  const built: any = await build({
    configFile: false,
    logLevel: "error",
    resolve: { alias: [{ find: /^questcache$/, replacement: resolve("src/index.ts") }] },
    plugins: [keepUrls],
    build: {
      write: false,
      minify: false,
      reportCompressedSize: false,
      lib: { entry: entries, formats: ["es"] },
    },
  });
  return new Map(built[0].output.map((chunk: any) => [`/js/a/b/${chunk.fileName}`, chunk.code]));
}
