// Writes everything that the package ships and git does not hold: runtime/ and dist/.
import { rmSync } from "node:fs";
import { buildCommand } from "./command.js";
import { buildLibrary } from "./library.js";
import "./runtime.js";
import { buildScriptTags } from "./script-tag.js";

rmSync("dist", { recursive: true, force: true });
buildLibrary("dist");
await buildScriptTags();
await buildCommand();
