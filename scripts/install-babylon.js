// Installs the older Babylon versions that test/browser/engines.spec.ts runs on, into .cache/babylon.
import { execSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";

for (const version of ["7.54.3", "8.56.2"]) {
  const cwd = `.cache/babylon/${version}`;
  const dependencies = { "@babylonjs/core": version, "@babylonjs/loaders": version };
  mkdirSync(cwd, { recursive: true });
  writeFileSync(`${cwd}/package.json`, JSON.stringify({ private: true, dependencies }));
  execSync("npm install --ignore-scripts --no-audit --no-fund", { cwd, stdio: "inherit" });
}
