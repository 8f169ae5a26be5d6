// Lets `npm start` and `npm test` work on a fresh clone. It runs before any dependency exists.
import { execSync } from "node:child_process";
import { statSync } from "node:fs";

const installed = statSync("node_modules/.package-lock.json", { throwIfNoEntry: false });
if (!installed || installed.mtimeMs < statSync("package-lock.json").mtimeMs) {
  execSync("npm install --include=dev --ignore-scripts", { stdio: "inherit" });
}
await import("./build-runtime.js");
