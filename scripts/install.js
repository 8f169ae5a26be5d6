// Lets `npm start`, `npm test` and `npm pack` work on a fresh clone. It needs no dependency itself.
import { execSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";

const readJson = (path) => (existsSync(path) ? JSON.parse(readFileSync(path, "utf8")) : undefined);

const { dependencies, devDependencies } = readJson("package.json");
const locked = readJson("package-lock.json")?.packages;
const current = Object.keys({ ...dependencies, ...devDependencies }).every((name) => {
  const installed = readJson(`node_modules/${name}/package.json`)?.version;
  return installed && installed === (locked?.[`node_modules/${name}`]?.version ?? installed);
});

if (!current) {
  // The last two flags undo what an outer npm command may have put in the environment.
  execSync("npm install --include=dev --ignore-scripts --no-save --no-dry-run --no-global", {
    stdio: ["ignore", process.stderr, process.stderr],
  });
}
