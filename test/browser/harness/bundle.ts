import { resolve } from "node:path";
import { build } from "vite";
import { keepUrls } from "../../support/keep-urls.js";

/** Code by its path on the server. */
export type Scripts = Map<string, string>;

/** Bundles modules for the page, under /js/a/b/. `babylonFolder` may hold another version. */
export async function bundle(
  entries: Record<string, string>,
  babylonFolder?: string,
): Promise<Scripts> {
  const alias = [
    { find: /^questcache$/, replacement: resolve("src/index.ts") },
    { find: /^questcache\/(\w+)$/, replacement: resolve("src/$1/index.ts") },
  ];
  if (babylonFolder) {
    const replacement = `${resolve(babylonFolder)}/node_modules/@babylonjs/`;
    alias.push({ find: /^@babylonjs\//, replacement });
  }
  const built: any = await build({
    configFile: false,
    logLevel: "error",
    // A baseline in another checkout must patch the Babylon that the page uses.
    resolve: { alias, dedupe: ["@babylonjs/core", "@babylonjs/loaders"] },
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

/** The scripts as they would be if Babylon's own code knew a private member by another name. */
export function withRenamed(scripts: Scripts, member: string): Scripts {
  const rename = (module: string) =>
    /^\/\/ \S*node_modules\/@babylonjs\//.test(module)
      ? module.replaceAll(new RegExp(`\\b${member}\\b`, "g"), `${member}Renamed`)
      : module;
  return new Map(
    Array.from(scripts, ([path, code]) => [
      path,
      code.includes(member)
        ? code
            .split(/^(?=\/\/ \S+\.[jt]s$)/m)
            .map(rename)
            .join("")
        : code,
    ]),
  );
}
