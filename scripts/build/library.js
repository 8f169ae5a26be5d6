import { execFileSync } from "node:child_process";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { ENTRIES } from "./entries.js";

/** Only their types are imported. Their code ships in runtime/onnxruntime.js. */
const WORKER_MODULES = ["inference/browser/onnxruntime-worker", "inference/session"];

/**
 * One ES module and one declaration file for each source file that an entry point reaches. The
 * folders stay as in src/, so relative URLs hold and a game's bundler drops what is not imported.
 */
export function buildLibrary(outDir) {
  // Beside the output, where the compiler finds the same node_modules as for the sources.
  const config = join(outDir, "tsconfig.json");
  mkdirSync(outDir, { recursive: true });
  writeFileSync(
    config,
    JSON.stringify({
      extends: resolve("tsconfig.json"),
      compilerOptions: {
        noEmit: false,
        noCheck: true,
        declaration: true,
        stripInternal: true,
        rootDir: resolve("src"),
        outDir: resolve(outDir),
      },
      include: [],
      files: ENTRIES.map(({ source }) => resolve(source)),
    }),
  );
  execFileSync(process.execPath, ["node_modules/typescript/bin/tsc", "--project", config], {
    stdio: "inherit",
  });
  rmSync(config);
  // The Vite plugin's code is in the command's bundle, with the libraries that it needs.
  for (const name of ["build", "vite/site", "vite/dev-server"]) {
    for (const ending of ["", ".js", ".d.ts"]) {
      rmSync(join(outDir, name + ending), { recursive: true, force: true });
    }
  }
  rmSync(join(outDir, "vite/options.js"));
  writeFileSync(join(outDir, "vite/index.js"), 'export * from "../cli/bundle/vite.js";\n');
  for (const module of WORKER_MODULES) {
    for (const ending of [".js", ".d.ts"]) rmSync(join(outDir, module + ending), { force: true });
  }
}
