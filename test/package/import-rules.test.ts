import { cpSync, mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { ROOT, run } from "./project.js";

const MAY_IMPORT = {
  core: [],
  forecast: ["core"],
  inference: ["core"],
  policies: ["core", "forecast"],
  storage: ["core"],
  prepare: ["core"],
  trace: ["core"],
  babylon: ["core", "forecast", "inference", "policies", "storage", "prepare", "trace"],
  sim: ["core", "forecast", "inference", "policies", "trace"],
  train: ["core", "forecast", "inference", "policies", "trace", "sim"],
  inspector: [],
  cli: ["core", "forecast", "inference", "policies", "storage", "prepare", "trace", "sim", "train"],
};

const cases: [folder: string, specifier: string, allowed: boolean][] = [
  ["src/core", "idb-keyval", false],
  ["src/policies", "node:fs", false],
  ["src/policies", "@tensorflow/tfjs", false],
  ["src/babylon", "@babylonjs/core/scene.js", false],
  ["demo-scene", "../src/core/cache.js", false],
  ["demo-scene", "questcache", true],
  ["src/streaming", "../index.js", true],
  ["src/streaming", "../core/checks.js", false],
  ["src/playwright", "node:http", true],
  ["src/playwright", "../babylon/quest-cache.js", false],
  ["src/babylon", "../streaming/stream.js", false],
  ["src/inspector", "../index.js", true],
  ["src/inspector", "../trace/index.js", true],
];
for (const [from, allowed] of Object.entries<string[]>(MAY_IMPORT)) {
  for (const to of Object.keys(MAY_IMPORT).filter((name) => name !== from)) {
    cases.push([`src/${from}`, `../${to}/a.js`, allowed.includes(to)]);
    cases.push([`src/${from}/deep`, `../../${to}/deep/a.js`, allowed.includes(to)]);
  }
}

test("the linter refuses exactly the imports that the architecture forbids", async () => {
  const folder = mkdtempSync(join(tmpdir(), "questcache-"));
  cpSync(join(ROOT, ".oxlintrc.json"), join(folder, ".oxlintrc.json"));
  for (const [index, [from, specifier]] of cases.entries()) {
    const path = join(folder, from, `case${index}.ts`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, `export { a } from "${specifier}";\n`);
  }
  const linter = join(ROOT, "node_modules/oxlint/bin/oxlint");
  const output = await run(folder, "node", linter, "--format=unix").catch(({ stdout }) => stdout);
  rmSync(folder, { recursive: true });
  const refused = cases.filter((_, index) => output.includes(`case${index}.ts`));
  expect(refused).toEqual(cases.filter(([, , allowed]) => !allowed));
});
