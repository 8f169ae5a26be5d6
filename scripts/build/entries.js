import { readFileSync } from "node:fs";

const { name, exports } = JSON.parse(readFileSync("package.json", "utf8"));

/** The public entry points. package.json's `exports` is the one list of them. */
export const ENTRIES = Object.entries(exports)
  .filter(([, target]) => target.types)
  .map(([subpath, target]) => ({
    specifier: name + subpath.slice(1),
    source: target.default.replace("./dist/", "src/").replace(/\.js$/, ".ts"),
  }));
