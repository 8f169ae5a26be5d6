// What builds templates, uploads their images and copies them. No load needs it before its files are
// there, so it is a chunk of its own that travels beside the first of those. Without it, Babylon
// parses the stored files for every load.
export { completeTemplates, detailOf } from "./completion.js";
export { SceneCopies } from "./copies/scene-copies.js";
export { SceneImages } from "./images/scene-images.js";
export { checkBabylon } from "./internals/check.js";
export { buildTemplate } from "./templates/build-template.js";
export { measure } from "./templates/measure.js";
export { DECODERS } from "./worker/decoders.js";
