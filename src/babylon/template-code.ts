// What builds templates and copies them. No load needs it before its files and the worker's script
// are there, so it is a chunk of its own that travels beside those. Without it, Babylon parses the
// stored files for every load.
export { SceneCopies } from "./copies/scene-copies.js";
export { buildTemplate } from "./templates/build-template.js";
